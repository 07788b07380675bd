set(sources
  analysis_command.cpp console.cpp counter_tables.cpp main.cpp sweep_command.cpp tables.cpp)
add_executable(twstudy ${sources})
target_link_libraries(twstudy PRIVATE tw_experiments CLI11::CLI11)
add_dependencies(twstudy models)
add_executable(twstudy::twstudy ALIAS twstudy)

# The program looks for these beside its bin/.
set(shared ${PROJECT_BINARY_DIR}/share/twstudy)
file(MAKE_DIRECTORY ${shared})
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/analysis ${shared}/analysis SYMBOLIC)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/experiments/machines ${shared}/machines SYMBOLIC)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/experiments/studies ${shared}/studies SYMBOLIC)

if(tw_has_rcc)
  add_executable(rcc rcc.cpp)
  target_link_libraries(rcc PRIVATE tw_rcc tw_user_io CLI11::CLI11)
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/sim/include ${PROJECT_BINARY_DIR}/include SYMBOLIC)
endif()
# Parsing and printing need no speed, and CLI11 is slow to optimise.
set_source_files_properties(${sources} rcc.cpp PROPERTIES COMPILE_OPTIONS -O0)
