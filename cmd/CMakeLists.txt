add_executable(twstudy main.cpp console.cpp tables.cpp)
target_link_libraries(twstudy PRIVATE tw_experiments CLI11::CLI11)
add_dependencies(twstudy models)

if(tw_has_rcc)
  add_executable(rcc rcc.cpp)
  target_link_libraries(rcc PRIVATE tw_rcc tw_user_io CLI11::CLI11)
  target_compile_definitions(rcc PRIVATE TWSTUDY_INCLUDE_FOLDER="${PROJECT_SOURCE_DIR}/sim/include")
endif()
# Parsing and printing need no speed, and CLI11 is slow to optimise.
set_source_files_properties(main.cpp rcc.cpp tables.cpp PROPERTIES COMPILE_OPTIONS -O0)
