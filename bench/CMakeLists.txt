add_executable(twstudy-textbook textbook.cpp)
target_link_libraries(twstudy-textbook PRIVATE tw_experiments)
add_dependencies(twstudy-textbook twstudy models)
