set(commit_header ${CMAKE_CURRENT_BINARY_DIR}/commit.hpp)
add_custom_target(tw_commit
  COMMAND ${CMAKE_COMMAND} -DSOURCE=${PROJECT_SOURCE_DIR} -DOUTPUT=${commit_header}
          -P ${PROJECT_SOURCE_DIR}/cmake/Commit.cmake
  BYPRODUCTS ${commit_header})

# These do something for each event. The rest need no speed, and JSON is slow to optimise.
add_library(tw_passes OBJECT
  profile/census.cpp
  profile/changes.cpp
  profile/members.cpp
  profile/sampler.cpp
  profile/sampling.cpp
  profile/track.cpp
  run/modelled_pass.cpp
  run/partition.cpp
  run/pilot.cpp
  run/real_pass.cpp
  run/stretches.cpp
  verify/difference.cpp
  verify/hidden_state.cpp
  verify/program_trips.cpp
  verify/round_trips.cpp)

add_library(tw_experiments STATIC
  advise/advise.cpp
  advise/contest.cpp
  advise/ledger.cpp
  check/check.cpp
  check/doctor.cpp
  compile/cache.cpp
  compile/model_source.cpp
  compile/program_source.cpp
  compile/toolchain.cpp
  config/catalog.cpp
  config/compiling_ahead.cpp
  config/input_files.cpp
  config/machine_file.cpp
  config/machines.cpp
  config/model_choice.cpp
  config/options.cpp
  config/program_choice.cpp
  config/request.cpp
  host/conditions.cpp
  host/cores.cpp
  host/diagnosis.cpp
  host/host.cpp
  record/build_info.cpp
  record/profile_json.cpp
  record/record.cpp
  record/trace_file.cpp
  run/caveats.cpp
  run/counted_passes.cpp
  run/counter_choice.cpp
  run/profiled_passes.cpp
  run/provision.cpp
  run/results.cpp
  run/run.cpp
  run/timed_pass.cpp
  run/verification.cpp
  run/warnings.cpp
  sweep/axis_values.cpp
  sweep/identity.cpp
  sweep/node_locks.cpp
  sweep/plan.cpp
  sweep/recorder.cpp
  sweep/results_file.cpp
  sweep/slurm.cpp
  sweep/study.cpp
  sweep/study_file.cpp
  sweep/sweep.cpp)
add_dependencies(tw_experiments tw_commit)
target_sources(tw_experiments PRIVATE $<TARGET_OBJECTS:tw_passes>)
foreach(target tw_experiments tw_passes)
  target_link_libraries(${target} PUBLIC tw_sim tw_counters tw_ross PRIVATE tw_metis)
  tw_unite(${target})
endforeach()
target_compile_options(tw_experiments PRIVATE -O0)
target_compile_options(tw_passes PRIVATE ${tw_light_optimisation})
# It compares a module's variables at each event, and a sanitized module has many.
set_source_files_properties(verify/hidden_state.cpp PROPERTIES COMPILE_OPTIONS -O3)

set_source_files_properties(record/build_info.cpp PROPERTIES
  INCLUDE_DIRECTORIES ${CMAKE_CURRENT_BINARY_DIR}
  COMPILE_DEFINITIONS "TWSTUDY_VERSION=\"${PROJECT_VERSION}\"")
