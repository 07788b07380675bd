add_library(tw_counters STATIC
  calibration/calibration.cpp
  calibration/team_patterns.cpp
  calibration/timed_patterns.cpp
  hardware/counter_plan.cpp
  hardware/cpu_family.cpp
  hardware/event_table.cpp
  hardware/papi.cpp
  hardware/pass_counters.cpp
  hardware/perf.cpp
  model/access_queue.cpp
  model/cache_model.cpp
  model/code_costs.cpp
  model/coherence.cpp
  model/hook_calls.cpp
  model/machine.cpp
  model/outer_levels.cpp
  model/tally.cpp
  patterns/patterns.cpp)
target_link_libraries(tw_counters PUBLIC tw_sim PRIVATE fmt::fmt PkgConfig::papi PkgConfig::capstone ${TWSTUDY_PFM})
tw_unite(tw_counters)
# The cache model is tuned, and inlines as it should only by itself.
set_source_files_properties(model/cache_model.cpp model/outer_levels.cpp patterns/patterns.cpp
  PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
if(TWSTUDY_SANITIZE)
  set_source_files_properties(model/cache_model.cpp model/outer_levels.cpp PROPERTIES COMPILE_OPTIONS -O2)
endif()
# These loops must be the same in every kind of build.
set_source_files_properties(calibration/timed_patterns.cpp PROPERTIES
  COMPILE_OPTIONS "-O2;-fno-tree-vectorize;-fno-sanitize=all")
