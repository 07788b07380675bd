# The kernel's compiled parts, which every module links. Traced twins need a traced copy.
set(kernel_sources kernel/arena.cpp kernel/calendar.cpp kernel/faults.cpp text.cpp)
foreach(target tw_kernel tw_kernel_traced)
  add_library(${target} STATIC ${kernel_sources})
  target_include_directories(${target} PUBLIC ${PROJECT_SOURCE_DIR} include)
  # Fused multiply-adds would make results depend on the build.
  target_compile_options(${target} PUBLIC -ffp-contract=off -fno-math-errno)
endforeach()
target_link_libraries(tw_kernel PUBLIC tw_sanitizers)

add_library(tw_trace_hooks OBJECT module/trace_hooks.cpp)
target_include_directories(tw_trace_hooks PRIVATE ${PROJECT_SOURCE_DIR})

# Copies must stay calls, for --wrap to catch: one that is expanded in line escapes the hooks.
target_compile_options(tw_kernel_traced PUBLIC
  -fsanitize=thread -U_FORTIFY_SOURCE -fno-builtin-memcpy -fno-builtin-memmove -fno-builtin-memset
  "$<$<CXX_COMPILER_ID:GNU>:--param=tsan-instrument-func-entry-exit=0>"
  "$<$<CXX_COMPILER_ID:Clang>:SHELL:-mllvm -tsan-instrument-func-entry-exit=0>"
  "$<$<CXX_COMPILER_ID:Clang>:SHELL:-mllvm -tsan-instrument-read-before-write>")
target_link_options(tw_kernel_traced INTERFACE
  LINKER:--wrap=memcpy,--wrap=memmove,--wrap=memset,--no-undefined)

add_library(tw_sim STATIC
  drivers/interleaved.cpp
  drivers/threads.cpp
  module/module.cpp
  placement/launch_cpus.cpp
  placement/plan.cpp
  placement/topology.cpp)
target_link_libraries(tw_sim
  PUBLIC tw_kernel
  PRIVATE OpenMP::OpenMP_CXX PkgConfig::hwloc ${CMAKE_DL_LIBS})

if(tw_has_rcc)
  add_subdirectory(rcc)
endif()

add_custom_target(models)
foreach(model atm pcs phold)
  tw_add_model(${model} models/${model}.hpp ${PROJECT_BINARY_DIR}/lib/twstudy/models models)
endforeach()
