set(rcc "${TWSTUDY_RCC_PROGRAM}")
if(tw_has_rcc)
  set(rcc rcc)
endif()
tw_locate(${PROJECT_SOURCE_DIR} ${CMAKE_CURRENT_SOURCE_DIR}/include "${rcc}" ${tw_stamp})
tw_add_kernel()
target_link_libraries(tw_kernel PUBLIC tw_sanitizers)

add_library(tw_sim STATIC
  drivers/interleaved.cpp
  drivers/threads.cpp
  drivers/watchdog.cpp
  module/modes.cpp
  module/module.cpp
  module/module_file.cpp
  placement/plan.cpp
  placement/topology.cpp)
tw_unite(tw_sim)
# As an object, and not in a library, so that every program has it. Modules look the routing up.
add_library(tw_routed_new OBJECT drivers/routed_new.cpp)
target_link_libraries(tw_routed_new PRIVATE tw_kernel)
target_compile_options(tw_routed_new PRIVATE -O2)
target_link_libraries(tw_sim INTERFACE $<TARGET_OBJECTS:tw_routed_new>)
target_link_options(tw_sim INTERFACE
  "LINKER:--dynamic-list=${CMAKE_CURRENT_SOURCE_DIR}/drivers/program.exports")
add_dependencies(tw_sim tw_routed_new)
target_link_libraries(tw_sim
  PUBLIC tw_base tw_kernel
  PRIVATE OpenMP::OpenMP_CXX PkgConfig::hwloc PkgConfig::elf ${CMAKE_DL_LIBS} rt)
set_source_files_properties(module/module_file.cpp PROPERTIES
  COMPILE_DEFINITIONS "TWSTUDY_STAMP=\"${tw_stamp}\"")

add_library(tw_boost INTERFACE)
if(TWSTUDY_BOOST)
  target_include_directories(tw_boost SYSTEM INTERFACE ${TWSTUDY_BOOST})
endif()
set(walk_options LINK tw_boost)
set(matrix_options JANUS_UNCHECKED models/matrix.janus)  # as fast as the other modes' code

# One thread runs a traced module, and no sanitizer sees into one.
if(TWSTUDY_SANITIZE STREQUAL thread OR TWSTUDY_TRACED_FROM)
  set(untraced UNTRACED)
endif()

# twstudy compiles what it needs of a model, unless this target has built the whole.
add_custom_target(models)
set(folder ${PROJECT_BINARY_DIR}/lib/twstudy/models)
file(MAKE_DIRECTORY ${folder})
foreach(model IN LISTS tw_models)
  tw_add_model(model.${model} ${model} models/${model}.hpp ${folder} NO_UNION ${untraced} ${${model}_options})
  add_dependencies(models model.${model})
  set_target_properties(model.${model} PROPERTIES EXCLUDE_FROM_ALL ON)
  if(NOT untraced)
    set_target_properties(model.${model}.traced PROPERTIES EXCLUDE_FROM_ALL ON)
  elseif(TWSTUDY_TRACED_FROM)
    file(CREATE_LINK ${TWSTUDY_TRACED_FROM}/lib/twstudy/models/${model}.traced.so
      ${folder}/${model}.traced.so SYMBOLIC)
  endif()
endforeach()
