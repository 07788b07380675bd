# tw_generate(file output target [flag...])
# Runs rcc on a model's file. What uses the output must depend on the target.
function(tw_generate file output target)
  # rcc must see the code that the compiler will see.
  string(TOUPPER ${CMAKE_BUILD_TYPE} type)
  separate_arguments(flags UNIX_COMMAND "${CMAKE_CXX_FLAGS} ${CMAKE_CXX_FLAGS_${type}}")
  list(FILTER flags INCLUDE REGEX "^-[DUI].")
  add_custom_command(OUTPUT ${output}
    COMMAND rcc ${file} --out ${output} -- ${flags} ${ARGN} -MD -MF ${output}.d -MT ${output}
    DEPENDS rcc ${file} DEPFILE ${output}.d VERBATIM)
  add_custom_target(${target} DEPENDS ${output})
endfunction()

# tw_add_model(name file folder group [UNTRACED])
# Builds folder/name.so and, unless UNTRACED, its twin folder/name.traced.so for the cache model.
# The target `group` comes to depend on them.
function(tw_add_model name file folder group)
  cmake_parse_arguments(PARSE_ARGV 4 arg UNTRACED "" "")
  cmake_path(ABSOLUTE_PATH file)
  set(sim ${PROJECT_SOURCE_DIR}/sim)
  set(modules ${name})
  if(NOT arg_UNTRACED)
    list(APPEND modules ${name}.traced)
  endif()

  set(generated ${CMAKE_CURRENT_BINARY_DIR}/${name}.rcc.hpp)
  if(tw_has_rcc)
    tw_generate(${file} ${generated} generate.${name})
  endif()

  foreach(module IN LISTS modules)
    set(target model.${module})
    add_library(${target} MODULE ${sim}/module/entry.cpp)
    target_compile_definitions(${target} PRIVATE "TWSTUDY_MODEL_FILE=\"${file}\"")
    if(tw_has_rcc)
      target_compile_definitions(${target} PRIVATE "TWSTUDY_GENERATED_FILE=\"${generated}\"")
      target_compile_options(${target} PRIVATE -fno-access-control)
      add_dependencies(${target} generate.${name})
    endif()
    # Only the entry points are exported, so a module and its twin never share a template's code.
    target_link_options(${target} PRIVATE "LINKER:--version-script=${sim}/module/exports.map")
    set_target_properties(${target} PROPERTIES
      PREFIX "" OUTPUT_NAME ${module} LIBRARY_OUTPUT_DIRECTORY ${folder})
    if(module STREQUAL name)
      target_link_libraries(${target} PRIVATE tw_kernel)
    else()
      target_link_libraries(${target} PRIVATE tw_kernel_traced tw_trace_hooks)
    endif()
    add_dependencies(${group} ${target})
  endforeach()
endfunction()
