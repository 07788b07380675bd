add_library(tw_ross STATIC
  check/comparison.cpp
  check/round_trips.cpp
  check/survey.cpp
  check/watch.cpp
  host/files.cpp
  host/heap.cpp
  host/image.cpp
  host/output.cpp
  host/rank_main.cpp
  host/rank_output.cpp
  host/rank_services.cpp
  host/routed_files.cpp
  host/world.cpp
  program.cpp
  values/containers.cpp
  values/roots.cpp
  values/types.cpp
  values/walk.cpp)
tw_unite(tw_ross)
target_link_libraries(tw_ross PUBLIC tw_sim PRIVATE PkgConfig::dw ${CMAKE_DL_LIBS})
target_compile_options(tw_ross PRIVATE ${tw_light_optimisation})
# It defines functions that the headers of the others declare otherwise.
set_source_files_properties(host/routed_files.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_link_options(tw_ross INTERFACE "LINKER:--dynamic-list=${CMAKE_CURRENT_SOURCE_DIR}/host/routed_files.exports")

# The kernel's module for all programs. twstudy compiles what it needs of that, unless `models` has
# built the whole.
set(folder ${PROJECT_BINARY_DIR}/lib/twstudy/ross)
file(MAKE_DIRECTORY ${folder})
foreach(traced false true)
  set(name kernel)
  if(traced)
    set(name kernel.traced)
    if(TWSTUDY_TRACED_FROM)
      file(CREATE_LINK ${TWSTUDY_TRACED_FROM}/lib/twstudy/ross/${name}.so ${folder}/${name}.so SYMBOLIC)
    endif()
    if(TWSTUDY_SANITIZE)
      break()
    endif()
  endif()
  # Its keys are longer, so it has its own copy of the kernel's compiled parts.
  tw_add_module(ross.${name} ${name} ${folder} ${traced} kernel/entry.cpp ../sim/module/kernel.cpp)
  set_target_properties(ross.${name} PROPERTIES EXCLUDE_FROM_ALL ON)
  target_compile_definitions(ross.${name} PRIVATE TWSTUDY_PRECEDENCE)
  if(TWSTUDY_SANITIZE)  # it then takes half the time to compile
    target_compile_options(ross.${name} PRIVATE -Dflatten=hot)
  endif()
  add_dependencies(models ross.${name})
endforeach()
