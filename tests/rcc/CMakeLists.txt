set(TWSTUDY_FUZZ_SEED 1 CACHE STRING "The seed of the first random handler")

set(here ${CMAKE_CURRENT_BINARY_DIR})
add_custom_command(OUTPUT ${here}/random.hpp
  COMMAND ${TWSTUDY_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/random_handlers.py
          ${TWSTUDY_FUZZ_SEED} 300 ${here}/random.hpp
  DEPENDS random_handlers.py random_expressions.py)
add_custom_command(OUTPUT ${here}/stocked.hpp
  COMMAND ${TWSTUDY_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/random_containers.py
          ${TWSTUDY_FUZZ_SEED} 40 ${here}/stocked.hpp
  DEPENDS random_containers.py random_handlers.py random_expressions.py)
add_custom_command(OUTPUT ${here}/tangled.hpp
  COMMAND ${TWSTUDY_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/random_moves.py
          ${TWSTUDY_FUZZ_SEED} 30 ${here}/tangled.hpp
  DEPENDS random_moves.py random_handlers.py random_expressions.py)
tw_generate(${here}/tangled.hpp ${here}/tangled.rcc.hpp generate.tangled -I${PROJECT_SOURCE_DIR})
tw_generate(${CMAKE_CURRENT_SOURCE_DIR}/hazards.hpp ${here}/hazards.rcc.hpp generate.hazards -I${PROJECT_SOURCE_DIR})
tw_generate(${here}/stocked.hpp ${here}/stocked.rcc.hpp generate.stocked -I${PROJECT_SOURCE_DIR})
tw_generate(${here}/random.hpp ${here}/random.rcc.hpp generate.random -I${PROJECT_SOURCE_DIR})
tw_generate(${CMAKE_CURRENT_SOURCE_DIR}/cases.hpp ${here}/cases.rcc.hpp generate.cases -I${PROJECT_SOURCE_DIR})

tw_generate(${CMAKE_CURRENT_SOURCE_DIR}/blocks.hpp ${here}/blocks.rcc.hpp generate.blocks
  -I${here}/rcc_tests.janus)

tw_add_tests(rcc_tests SOURCES blocks_test.cpp cases_test.cpp hazards_test.cpp operations_test.cpp
  random_test.cpp ../janus/programs_test.cpp ../janus/translate_test.cpp)
configure_file(../janus/classics.janus unchecked.janus COPYONLY)
tw_add_janus(rcc_tests ../janus/classics.janus)
tw_add_janus(rcc_tests ../janus/stacks.janus)
tw_add_janus(rcc_tests ${here}/unchecked.janus --no-checks)
tw_add_janus(rcc_tests ${PROJECT_SOURCE_DIR}/sim/models/matrix.janus)
add_dependencies(generate.blocks rcc_tests.classics_janus)
add_dependencies(rcc_tests generate.blocks generate.cases generate.hazards generate.random
  generate.stocked generate.tangled)
target_link_libraries(rcc_tests PRIVATE tw_janus)
target_compile_definitions(rcc_tests PRIVATE FUZZ_SEED=${TWSTUDY_FUZZ_SEED})
target_include_directories(rcc_tests SYSTEM PRIVATE ${here})
target_compile_options(rcc_tests PRIVATE -fno-access-control)
# Optimised, since only then does a temporary that died too early show.
set_source_files_properties(cases_test.cpp PROPERTIES COMPILE_OPTIONS -O1)
set_source_files_properties(random_test.cpp PROPERTIES COMPILE_OPTIONS -w)
