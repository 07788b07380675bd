add_executable(twstudy-textbook EXCLUDE_FROM_ALL textbook.cpp)
target_link_libraries(twstudy-textbook PRIVATE tw_experiments)
add_dependencies(twstudy-textbook twstudy)
