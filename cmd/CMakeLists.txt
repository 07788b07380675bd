add_executable(twstudy main.cpp console.cpp tables.cpp)
target_link_libraries(twstudy PRIVATE tw_experiments CLI11::CLI11)
add_dependencies(twstudy models)
