set(TWSTUDY_FUZZ_SEED 1 CACHE STRING "The seed of the first random handler")
set(count 300)
if(TWSTUDY_SANITIZE)
  set(count 100)
endif()

set(here ${CMAKE_CURRENT_BINARY_DIR})
add_custom_command(OUTPUT ${here}/random.hpp
  COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/random_handlers.py
          ${TWSTUDY_FUZZ_SEED} ${count} ${here}/random.hpp
  DEPENDS random_handlers.py random_expressions.py)
tw_generate(${here}/random.hpp ${here}/random.rcc.hpp generate.random -I${PROJECT_SOURCE_DIR})
tw_generate(${CMAKE_CURRENT_SOURCE_DIR}/cases.hpp ${here}/cases.rcc.hpp generate.cases
  -I${PROJECT_SOURCE_DIR})

tw_add_tests(rcc_tests SOURCES cases_test.cpp random_test.cpp round_trip.cpp)
add_dependencies(rcc_tests generate.cases generate.random)
set_target_properties(rcc_tests PROPERTIES UNITY_BUILD OFF)
target_include_directories(rcc_tests SYSTEM PRIVATE ${here})
target_compile_options(rcc_tests PRIVATE -fno-access-control)
# Optimised, since only then does a temporary that died too early show.
set_source_files_properties(cases_test.cpp PROPERTIES COMPILE_OPTIONS -O1)
set_source_files_properties(random_test.cpp PROPERTIES COMPILE_OPTIONS -w)
