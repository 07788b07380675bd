add_executable(twstudy-textbook textbook.cpp)
target_link_libraries(twstudy-textbook PRIVATE tw_experiments)
add_dependencies(twstudy-textbook twstudy models)

if(tw_has_rcc)
  tw_add_model(model.shelves shelves shelves.hpp ${CMAKE_CURRENT_BINARY_DIR} UNTRACED)
  set_target_properties(model.shelves PROPERTIES EXCLUDE_FROM_ALL ON EXPORT_COMPILE_COMMANDS OFF)
endif()
tw_add_model(model.lattice lattice lattice.hpp ${CMAKE_CURRENT_BINARY_DIR} NO_RCC)
set_target_properties(model.lattice model.lattice.traced PROPERTIES
  EXCLUDE_FROM_ALL ON EXPORT_COMPILE_COMMANDS OFF)
