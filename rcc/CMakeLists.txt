add_library(tw_rcc_core STATIC
  analysis/bounds.cpp
  analysis/checks.cpp
  analysis/effects.cpp
  analysis/facts.cpp
  analysis/location.cpp
  analysis/moves.cpp
  analysis/targets.cpp
  compiler.cpp
  print/expressions.cpp
  print/statements.cpp
  reverse/choices.cpp
  reverse/control.cpp
  reverse/logging.cpp
  reverse/loops.cpp
  reverse/reversal.cpp
  reverse/writes.cpp
  tree/structure.cpp
  tree/tree.cpp)
target_include_directories(tw_rcc_core PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(tw_rcc_core PUBLIC fmt::fmt tw_sanitizers)
target_compile_options(tw_rcc_core PRIVATE ${tw_light_optimisation})
tw_unite(tw_rcc_core)
set_source_files_properties(analysis/effects.cpp print/expressions.cpp tree/tree.cpp PROPERTIES
  SKIP_UNITY_BUILD_INCLUSION ON)  # their short names clash with the others'

add_library(tw_janus STATIC janus/checks.cpp janus/lexer.cpp janus/output.cpp janus/parser.cpp janus/printer.cpp)
target_link_libraries(tw_janus PUBLIC tw_rcc_core)
target_compile_options(tw_janus PRIVATE ${tw_light_optimisation})
tw_unite(tw_janus)

add_library(tw_rcc STATIC
  clang/calls.cpp
  clang/closures.cpp
  clang/containers.cpp
  clang/expressions.cpp
  clang/front_end.cpp
  clang/inverses.cpp
  clang/library.cpp
  clang/lowering.cpp
  clang/operators.cpp
  clang/scan.cpp
  clang/spelling.cpp
  clang/state.cpp
  clang/statements.cpp
  clang/survey.cpp)
target_link_libraries(tw_rcc PUBLIC tw_rcc_core PRIVATE tw_clang)
target_compile_options(tw_rcc PRIVATE ${tw_light_optimisation})
tw_unite(tw_rcc)
