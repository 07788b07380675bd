add_compile_options(-O0)  # parsing and printing need no speed, and CLI11 is slow to optimise
add_executable(twstudy
  analysis_command.cpp calibrate_command.cpp console.cpp counter_tables.cpp main.cpp
  run_command.cpp sweep_command.cpp tables.cpp)
tw_unite(twstudy)
target_link_libraries(twstudy PRIVATE tw_experiments CLI11::CLI11)
if(tw_is_top_level AND NOT TWSTUDY_TESTS)
  # twstudy compiles a model when it is first asked for it. Those that it has are kept up to date.
  file(GLOB modules CONFIGURE_DEPENDS ${PROJECT_BINARY_DIR}/lib/twstudy/models/*.so)
  foreach(model IN LISTS tw_models)
    if(${PROJECT_BINARY_DIR}/lib/twstudy/models/${model}.so IN_LIST modules)
      add_dependencies(twstudy model.${model})
    endif()
  endforeach()
else()
  add_dependencies(twstudy models)
endif()
add_executable(twstudy::twstudy ALIAS twstudy)

# The program looks for these beside its bin/.
set(shared ${PROJECT_BINARY_DIR}/share/twstudy)
file(MAKE_DIRECTORY ${shared})
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/analysis ${shared}/analysis SYMBOLIC)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/experiments/machines ${shared}/machines SYMBOLIC)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/experiments/studies ${shared}/studies SYMBOLIC)

if(tw_has_rcc)
  add_executable(rcc rcc.cpp)
  target_link_libraries(rcc PRIVATE tw_rcc tw_janus tw_user_io CLI11::CLI11)
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/sim/include ${PROJECT_BINARY_DIR}/include SYMBOLIC)
endif()
