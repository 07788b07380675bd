find_package(GTest REQUIRED CONFIG)
find_library(sde sde HINTS ${papi_LIBRARY_DIRS})
include(GoogleTest)

set(model_folder ${CMAKE_CURRENT_BINARY_DIR}/models)
add_custom_target(test_models)
set(with_rcc faulty hoard storm)
foreach(model braid cascade faulty hoard planted storm)
  set(options NO_RCC)
  if(model IN_LIST with_rcc)
    set(options "")
  endif()
  if(NOT model STREQUAL planted)
    list(APPEND options NO_UNION)
  endif()
  tw_add_model(model.${model} ${model} models/${model}.hpp ${model_folder} UNTRACED ${options})
  # Either takes half the time to compile. The models that ship have -O3 and their flattened loops.
  if(TWSTUDY_SANITIZE)
    target_compile_options(model.${model} PRIVATE -Dflatten=hot)
  else()
    target_compile_options(model.${model} PRIVATE -O1)
  endif()
  add_dependencies(test_models model.${model})
endforeach()

if(tw_has_rcc AND NOT TWSTUDY_SANITIZE)
  tw_add_model(model.market market ${PROJECT_SOURCE_DIR}/examples/market/market.hpp ${model_folder} NO_UNION)
  foreach(module model.market model.market.traced)
    target_compile_options(${module} PRIVATE -O1)
    set_target_properties(${module} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)  # tidy.py reads its header
  endforeach()
endif()

string(COMPARE NOTEQUAL "${TWSTUDY_SANITIZE}" "" sanitized)
add_library(tw_rig STATIC support/rig.cpp)
target_link_libraries(tw_rig PUBLIC tw_experiments GTest::gmock GTest::gtest_main)
target_compile_definitions(tw_rig PUBLIC
  TEST_MODELS="${model_folder}"
  TEST_DATA="${CMAKE_CURRENT_SOURCE_DIR}/data"
  HAS_RCC=$<BOOL:${tw_has_rcc}>
  SANITIZED=${sanitized})
# The code under test is in libraries and modules. The tests themselves compile faster this way.
target_compile_options(tw_rig PUBLIC -O0 -Wno-sign-compare)

add_executable(soak soak.cpp)
target_link_libraries(soak PRIVATE tw_rig)
add_dependencies(soak models test_models)

# Runs that pin their threads all choose the same CPUs, so those tests take turns. The others get the
# CPU time that they leave.
set(pinned RESOURCE_LOCK cpus)
set(politely nice -n 19)

# tw_add_tests(name [PINNED] SOURCES file... [MODELS name...] [PROPERTIES key value...])
# Without MODELS, the tests need them all.
function(tw_add_tests name)
  cmake_parse_arguments(PARSE_ARGV 1 arg PINNED "" "SOURCES;MODELS;PROPERTIES")
  add_executable(${name} ${arg_SOURCES})
  target_link_libraries(${name} PRIVATE tw_rig)
  tw_unite(${name})
  list(TRANSFORM arg_MODELS PREPEND model.)
  if(NOT arg_MODELS)
    set(arg_MODELS models test_models)
  endif()
  add_dependencies(${name} ${arg_MODELS})
  if(arg_PINNED)
    list(APPEND arg_PROPERTIES ${pinned} COST 200)
  elseif(TWSTUDY_SANITIZE)  # such a program takes longer to start than most tests take to run
    foreach(shard RANGE 7)
      add_test(NAME ${name}.${shard} COMMAND ${politely} $<TARGET_FILE:${name}> --gtest_brief=1)
      set_tests_properties(${name}.${shard} PROPERTIES TIMEOUT 1800 COST 50
        ENVIRONMENT "GTEST_TOTAL_SHARDS=8;GTEST_SHARD_INDEX=${shard}")
    endforeach()
    return()
  else()
    set_target_properties(${name} PROPERTIES CROSSCOMPILING_EMULATOR "${politely}")
  endif()
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES
    PROPERTIES TIMEOUT 900 ${arg_PROPERTIES})
endfunction()

tw_add_tests(unit_tests SOURCES
  base/parse_test.cpp
  counters/cache_model_test.cpp
  counters/counter_plan_test.cpp
  counters/events_test.cpp
  counters/modelled_time_test.cpp
  experiments/caveats_test.cpp
  experiments/contest_test.cpp
  experiments/diagnosis_test.cpp
  experiments/host_test.cpp
  experiments/modelled_pass_test.cpp
  experiments/node_locks_test.cpp
  experiments/options_test.cpp
  experiments/partition_test.cpp
  experiments/pilot_test.cpp
  experiments/profile_test.cpp
  experiments/results_test.cpp
  experiments/verification_test.cpp
  sim/arena_test.cpp
  sim/bucket_sorter_test.cpp
  sim/calendar_test.cpp
  sim/classic_parts_test.cpp
  sim/classic_test.cpp
  sim/conservative_test.cpp
  sim/containers_test.cpp
  sim/faults_test.cpp
  sim/fifo_test.cpp
  sim/forced_undoing_test.cpp
  sim/forgetful_test.cpp
  sim/heap_test.cpp
  sim/image_test.cpp
  sim/kinds_test.cpp
  sim/mail_test.cpp
  sim/mapping_test.cpp
  sim/matrix_test.cpp
  sim/memory_limit_test.cpp
  sim/modes_test.cpp
  sim/pacer_test.cpp
  sim/pending_set_test.cpp
  sim/period_test.cpp
  sim/placement_test.cpp
  sim/random_test.cpp
  sim/storm_test.cpp
  sim/tape_test.cpp
  sim/tcp_test.cpp
  sim/throttle_test.cpp
  sim/values_test.cpp
  sim/window_test.cpp)
tw_add_tests(distribution_tests SOURCES sim/distributions_test.cpp)
target_link_libraries(distribution_tests PRIVATE tw_boost)
set_source_files_properties(sim/distributions_test.cpp PROPERTIES COMPILE_OPTIONS -O2)
if(tw_has_rcc)
  add_subdirectory(rcc)
endif()

tw_add_tests(threaded_tests PINNED SOURCES counters/access_queue_test.cpp sim/threads_test.cpp
  MODELS atm braid cascade faulty hoard matrix pcs storm tcp PROPERTIES LABELS threaded)
set(pinned_sources counters/perf_test.cpp experiments/reference_test.cpp)
if(sde)
  list(APPEND pinned_sources counters/papi_test.cpp)
else()
  message(WARNING "This PAPI has no sde component, so its tests are left out")
endif()
tw_add_tests(pinned_tests PINNED SOURCES ${pinned_sources})
if(sde)
  target_link_libraries(pinned_tests PRIVATE ${sde} PkgConfig::papi)
endif()

# It is preloaded, so it may not need a sanitizer's library.
add_library(fake_pmu MODULE counters/fake_pmu.cpp)
target_compile_options(fake_pmu PRIVATE -fno-sanitize=all)
target_link_options(fake_pmu PRIVATE -fno-sanitize=all)
target_link_libraries(fake_pmu PRIVATE ${CMAKE_DL_LIBS})
set_target_properties(fake_pmu PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

set(environment TWSTUDY_BUILD=${PROJECT_BINARY_DIR} TWSTUDY_SANITIZE=${TWSTUDY_SANITIZE}
  TWSTUDY_CXX=${CMAKE_CXX_COMPILER} TWSTUDY_CMAKE=${CMAKE_COMMAND}
  XDG_CACHE_HOME=${CMAKE_CURRENT_BINARY_DIR}/cache)
file(GLOB scripts CONFIGURE_DEPENDS cli/test_*.py)
if(TWSTUDY_SANITIZE)
  list(FILTER scripts EXCLUDE REGEX "_(analysis|answer|answers|claims|exact_values|figures|later_settings|layout|market|model_errors|replacing|results|statistics|substitutions|switches).py$")  # nothing in them is sanitized
endif()
foreach(script IN LISTS scripts)
  cmake_path(GET script STEM name)
  set(launcher "")
  set(properties ${pinned} COST 200)
  if(name MATCHES "_(analysis|answer|answers|bad_input|building|exact_values|figures|input_files|install|later_settings|layout|losing_nothing|model_errors|rcc|rcc_containers|replacing|results|statistics|study|substitutions|switches)$")
    set(launcher ${politely})
    set(properties COST 100)  # long, and hardly simulate: start them first
  endif()
  add_test(NAME cli.${name} COMMAND ${launcher} ${TWSTUDY_PYTHON} -B -m unittest ${name}
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/cli)
  set_tests_properties(cli.${name} PROPERTIES TIMEOUT 1800 ENVIRONMENT "${environment}" ${properties})
endforeach()
