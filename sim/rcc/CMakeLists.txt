# rcc runs for a moment in each build, so compiling it quickly matters more than its speed.
add_library(tw_rcc_core STATIC
  bounds.cpp
  checks.cpp
  compiler.cpp
  effects.cpp
  facts.cpp
  location.cpp
  logging.cpp
  print_expressions.cpp
  print_statements.cpp
  reversal.cpp
  reverse_choices.cpp
  reverse_control.cpp
  reverse_loops.cpp
  reverse_writes.cpp
  structure.cpp
  targets.cpp
  tree.cpp
  unit.cpp)
target_include_directories(tw_rcc_core PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(tw_rcc_core PUBLIC fmt::fmt tw_sanitizers)
target_compile_options(tw_rcc_core PRIVATE -O1)

add_library(tw_rcc STATIC
  clang/calls.cpp
  clang/expressions.cpp
  clang/front_end.cpp
  clang/inverses.cpp
  clang/loops.cpp
  clang/lowering.cpp
  clang/operators.cpp
  clang/spelling.cpp
  clang/statements.cpp
  clang/survey.cpp)
target_link_libraries(tw_rcc PUBLIC tw_rcc_core PRIVATE tw_clang)
target_compile_options(tw_rcc PRIVATE -O1)
# Clang's headers are read once for all the files.
set_target_properties(tw_rcc PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
