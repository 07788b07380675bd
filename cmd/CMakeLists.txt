add_compile_options(-O0)  # parsing and printing need no speed, and CLI11 is slow to optimise
add_executable(twstudy
  advise_command.cpp analysis_command.cpp build_command.cpp calibrate_command.cpp console.cpp
  counter_tables.cpp main.cpp profile_tables.cpp run_command.cpp sweep_command.cpp tables.cpp)
tw_unite(twstudy)
target_link_libraries(twstudy PRIVATE tw_experiments CLI11::CLI11)
add_executable(twstudy::twstudy ALIAS twstudy)

if(tw_has_rcc)
  add_executable(rcc rcc.cpp ../base/text.cpp)
  target_link_libraries(rcc PRIVATE tw_rcc tw_janus tw_base CLI11::CLI11)
endif()

# The program looks for these beside its bin/.
function(tw_link from to)
  cmake_path(GET to PARENT_PATH folder)
  file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/${folder})
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${from} ${PROJECT_BINARY_DIR}/${to} SYMBOLIC)
endfunction()
tw_link(sim/include include)
tw_link(analysis share/twstudy/analysis)
tw_link(experiments/machines share/twstudy/machines)
tw_link(experiments/studies share/twstudy/studies)
tw_link(base share/twstudy/internal/base)
tw_link(ross share/twstudy/internal/ross)
tw_link(sim share/twstudy/internal/sim)
file(REMOVE_RECURSE ${PROJECT_BINARY_DIR}/share/twstudy/models ${PROJECT_BINARY_DIR}/lib/twstudy/build-rcc)
foreach(file IN LISTS tw_model_files)
  tw_link(sim/models/${file} share/twstudy/models/${file})
endforeach()

if(TWSTUDY_TESTS)
  add_dependencies(twstudy models)
elseif(tw_has_rcc AND tw_is_top_level)
  tw_link(cmake/build-rcc.sh lib/twstudy/build-rcc)
endif()
