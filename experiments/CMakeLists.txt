set(commit_header ${CMAKE_CURRENT_BINARY_DIR}/commit.hpp)
add_custom_target(tw_commit
  COMMAND ${CMAKE_COMMAND} -DSOURCE=${PROJECT_SOURCE_DIR} -DOUTPUT=${commit_header}
          -P ${PROJECT_SOURCE_DIR}/cmake/Commit.cmake
  BYPRODUCTS ${commit_header})

# Apart from the rest, so that a new commit does not make rcc, and so every model, build again.
add_library(tw_user_io STATIC file_kind.cpp output_file.cpp parse.cpp text_file.cpp)
tw_unite(tw_user_io)
target_link_libraries(tw_user_io PUBLIC tw_kernel fmt::fmt)

add_library(tw_experiments STATIC
  build_info.cpp
  catalog.cpp
  caveats.cpp
  check.cpp
  child.cpp
  conditions.cpp
  config.cpp
  counter_choice.cpp
  counter_record.cpp
  doctor.cpp
  findings.cpp
  host.cpp
  json_file.cpp
  machine_file.cpp
  machines.cpp
  modelled_pass.cpp
  provision.cpp
  real_pass.cpp
  record.cpp
  run.cpp
  sweep/editions.cpp
  sweep/ledger.cpp
  sweep/node_locks.cpp
  sweep/plan.cpp
  sweep/results_file.cpp
  sweep/slurm.cpp
  sweep/study.cpp
  sweep/sweep.cpp)
add_dependencies(tw_experiments tw_commit)
tw_unite(tw_experiments)
target_compile_options(tw_experiments PRIVATE ${tw_light_optimisation})
target_link_libraries(tw_experiments
  PUBLIC tw_sim tw_counters tw_user_io nlohmann_json::nlohmann_json)

string(TOUPPER "${CMAKE_BUILD_TYPE}" type)
get_target_property(kernel_flags tw_kernel INTERFACE_COMPILE_OPTIONS)
set(flags ${CMAKE_CXX_FLAGS} ${CMAKE_CXX_FLAGS_${type}} ${kernel_flags} ${native_flag})
if(TWSTUDY_SANITIZE)
  list(APPEND flags -fsanitize=${TWSTUDY_SANITIZE})
endif()
list(JOIN flags " " flags)
configure_file(build_settings.hpp.in build_settings.hpp)
set_source_files_properties(build_info.cpp PROPERTIES
  INCLUDE_DIRECTORIES ${CMAKE_CURRENT_BINARY_DIR})
