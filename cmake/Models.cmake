# Builds whole modules, for twstudy itself and for projects that use it. A module holds the kernel,
# which is compiled with the model's own compiler.

# tw_locate(internals headers rcc stamp)
# Says where base/, sim/ and twstudy/ are, which program rcc is, if any, and the stamp of sim/module/stamp.hpp.
function(tw_locate internals headers rcc stamp)
  foreach(name internals headers rcc stamp)
    set_property(GLOBAL PROPERTY tw_${name} "${${name}}")
  endforeach()
endfunction()

macro(tw_locations)
  foreach(tw_name internals headers rcc stamp)
    get_property(${tw_name} GLOBAL PROPERTY tw_${tw_name})
  endforeach()
endmacro()

# tw_ask_compiler(result argument...)
# What it prints, on one line.
function(tw_ask_compiler result)
  execute_process(COMMAND "${CMAKE_CXX_COMPILER}" ${ARGN} OUTPUT_VARIABLE text COMMAND_ERROR_IS_FATAL ANY)
  string(REGEX REPLACE "[ \n]+" " " text "${text}")
  string(STRIP "${text}" text)
  set(${result} "${text}" PARENT_SCOPE)
endfunction()

# tw_flags(result folder [-DNAME...])
# What the flags.txt of that folder gives.
function(tw_flags result folder)
  tw_locations()
  tw_ask_compiler(flags -E -P -xc++ "${internals}/${folder}/flags.txt" ${ARGN})
  set(${result} "${flags}" PARENT_SCOPE)
endfunction()

# For sim/module/marks.hpp.
function(tw_define_marks target)
  tw_locations()
  tw_ask_compiler(runtime -print-file-name=libstdc++.so.6)
  target_compile_definitions(${target} PRIVATE "TWSTUDY_STAMP=\"${stamp}\"" "TWSTUDY_RUNTIME=\"${runtime}\"")
endfunction()

function(tw_set_up_target target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF CXX_SCAN_FOR_MODULES OFF)
  # A project that names no build type would else time unoptimised code.
  if(NOT CMAKE_BUILD_TYPE)
    target_compile_options(${target} PRIVATE -O3)
  endif()
endfunction()

# The kernel's compiled parts, which every module links. Traced modules need a traced copy.
function(tw_add_kernel)
  tw_locations()
  add_library(tw_kernel STATIC EXCLUDE_FROM_ALL "${internals}/sim/module/kernel.cpp")
  add_library(tw_kernel_traced STATIC EXCLUDE_FROM_ALL "${internals}/sim/module/kernel.cpp")
  add_library(tw_trace_hooks OBJECT EXCLUDE_FROM_ALL "${internals}/sim/module/trace_hooks.cpp")
  foreach(target tw_kernel tw_kernel_traced tw_trace_hooks)
    tw_set_up_target(${target})
    target_include_directories(${target} PUBLIC "${internals}" "${headers}")
  endforeach()
  tw_flags(plain sim/module)
  tw_flags(traced sim/module -DTRACED)
  target_compile_options(tw_kernel PUBLIC "SHELL:${plain}")
  target_compile_options(tw_trace_hooks PRIVATE "SHELL:${plain}")
  target_compile_options(tw_kernel_traced PUBLIC "SHELL:${traced}")
endfunction()

# tw_read_into(file output target FLAGS flag... COMMAND word... [DEPENDS file...])
# Makes `output` of a model's file, whenever that or a header changes. The command gets the flags that
# the preprocessor will. What uses the output must depend on the target.
function(tw_read_into file output target)
  cmake_parse_arguments(PARSE_ARGV 3 arg "" "" "FLAGS;COMMAND;DEPENDS")
  tw_locations()
  string(TOUPPER "${CMAKE_BUILD_TYPE}" type)
  separate_arguments(flags UNIX_COMMAND "${CMAKE_CXX_FLAGS} ${CMAKE_CXX_FLAGS_${type}}")
  string(REGEX REPLACE "(^|;)(-isystem|-[DUI]);" "\\1\\2" flags "${flags}")
  list(FILTER flags INCLUDE REGEX "^-([DUI]|isystem).")
  add_custom_command(OUTPUT "${output}"
    COMMAND ${arg_COMMAND} ${flags} ${arg_FLAGS}
    COMMAND "${CMAKE_CXX_COMPILER}" -std=c++20 -w ${flags} ${arg_FLAGS} "-I${headers}"
            -MM -MF "${output}.d" -MQ "${output}" -x c++ "${file}"
    DEPENDS ${arg_DEPENDS} "${file}" DEPFILE "${output}.d" COMMAND_EXPAND_LISTS VERBATIM)
  add_custom_target(${target} DEPENDS "${output}")
endfunction()

# tw_generate(file output target [flag...])
# Runs rcc on a model's file.
function(tw_generate file output target)
  tw_locations()
  tw_read_into("${file}" "${output}" ${target} FLAGS ${ARGN} DEPENDS "${rcc}"
    COMMAND "${rcc}" "${file}" --out "${output}" --force "--compiler='${CMAKE_CXX_COMPILER}'" --)
endfunction()

# tw_add_janus(target file [flag...])
# Lets `target` include the translation of NAME.janus as "NAME.janus.hpp".
function(tw_add_janus target file)
  tw_locations()
  cmake_path(ABSOLUTE_PATH file)
  cmake_path(GET file FILENAME name)
  string(MAKE_C_IDENTIFIER "${name}" step)
  string(TOLOWER "${name}" lower)
  if(NOT EXISTS "${file}" OR NOT lower MATCHES "\\.ja(nus)?$" OR TARGET ${target}.${step})
    message(FATAL_ERROR "JANUS cannot take ${file}; give files that exist, end in .janus, and "
      "differ in name")
  endif()
  set(folder "${CMAKE_CURRENT_BINARY_DIR}/${target}.janus")
  file(MAKE_DIRECTORY "${folder}")
  add_custom_command(OUTPUT "${folder}/${name}.hpp"
    COMMAND "${rcc}" "${file}" --out "${folder}/${name}.hpp" --force ${ARGN}
    DEPENDS "${rcc}" "${file}" VERBATIM COMMENT "Translating ${file}")
  add_custom_target(${target}.${step} DEPENDS "${folder}/${name}.hpp")
  add_dependencies(${target} ${target}.${step})
  set_property(TARGET ${target} APPEND PROPERTY tw_janus_steps ${target}.${step})
  target_include_directories(${target} PRIVATE "${folder}")
endfunction()

# tw_add_module(target name folder traced source...)
function(tw_add_module target name folder traced)
  tw_locations()
  add_library(${target} MODULE ${ARGN})
  tw_set_up_target(${target})
  tw_define_marks(${target})
  target_compile_options(${target} PRIVATE -frecord-gcc-switches)  # for the record's build.flags
  set_target_properties(${target} PROPERTIES
    PREFIX "" OUTPUT_NAME ${name} LIBRARY_OUTPUT_DIRECTORY "${folder}")
  if(traced)
    tw_flags(linking sim/module -DLINKING -DTRACED)
    target_link_libraries(${target} PRIVATE tw_kernel_traced tw_trace_hooks)
  else()
    tw_flags(linking sim/module -DLINKING)
    target_link_libraries(${target} PRIVATE tw_kernel)
  endif()
  # Only the entry points are exported, so two modules never share a template's code.
  target_link_options(${target} PRIVATE "SHELL:${linking}"
    "LINKER:--version-script=${internals}/sim/module/exports.map")
endfunction()

# tw_add_model(target name file folder [UNTRACED] [NO_UNION] [the options of twstudy_add_model])
# `target` builds folder/name.so and, unless UNTRACED, its traced module folder/name.traced.so.
function(tw_add_model target name file folder)
  cmake_parse_arguments(PARSE_ARGV 4 arg "NO_RCC;UNTRACED;NO_UNION" "" "LINK;JANUS;JANUS_UNCHECKED")
  tw_locations()
  cmake_path(ABSOLUTE_PATH file)
  string(TOLOWER ${arg_NO_RCC} declines_rcc)
  set(modules ${target})
  tw_add_module(${target} ${name} "${folder}" false "${internals}/sim/module/entry.cpp")
  if(rcc)
    foreach(source IN LISTS arg_JANUS)
      tw_add_janus(${target} "${source}")
    endforeach()
    foreach(source IN LISTS arg_JANUS_UNCHECKED)
      tw_add_janus(${target} "${source}" --no-checks)
    endforeach()
  endif()
  set(includes "$<FILTER:$<TARGET_PROPERTY:${target},INCLUDE_DIRECTORIES>,EXCLUDE,^/usr/include$>")
  set(definitions "$<FILTER:$<TARGET_PROPERTY:${target},COMPILE_DEFINITIONS>,EXCLUDE,^TWSTUDY_>")
  set(flags "$<$<BOOL:${includes}>:-I$<JOIN:${includes},$<SEMICOLON>-I>>"
    "$<$<BOOL:${definitions}>:-D$<JOIN:${definitions},$<SEMICOLON>-D>>")

  if(NOT arg_UNTRACED)
    list(APPEND modules ${target}.traced)
    tw_add_module(${target}.traced ${name}.traced "${folder}" true "${internals}/sim/module/entry.cpp")
    target_include_directories(${target}.traced PRIVATE "${includes}")
    target_compile_definitions(${target}.traced PRIVATE "${definitions}")
    add_dependencies(${target} ${target}.traced)
  endif()

  set(stem "${CMAKE_CURRENT_BINARY_DIR}/${name}")
  if(rcc AND NOT arg_NO_RCC)
    tw_generate("${file}" "${stem}.rcc.hpp" ${target}.rcc ${flags})
  endif()
  if(NOT arg_NO_UNION)  # the compiler is asked, and the answer becomes a file of flags
    tw_flags(zeroing sim/module -DZEROING)
    tw_read_into("${file}" "${stem}.flags" ${target}.unions FLAGS ${flags}
      COMMAND sh -c "(\"$@\" 2>/dev/null || echo ${zeroing}) >\"$0\"" "${stem}.flags"
        "${CMAKE_CXX_COMPILER}" -std=c++20 -fsyntax-only -DTWSTUDY_HAS_NO_UNION
        "-DTWSTUDY_MODEL_FILE=\"${file}\"" "${internals}/sim/module/entry.cpp")
  endif()
  get_property(translations TARGET ${target} PROPERTY tw_janus_steps)
  foreach(reader ${target}.traced ${target}.rcc ${target}.unions)
    if(translations AND TARGET ${reader})
      add_dependencies(${reader} ${translations})
    endif()
  endforeach()
  foreach(module IN LISTS modules)
    target_compile_definitions(${module} PRIVATE "TWSTUDY_MODEL_FILE=\"${file}\"" TWSTUDY_NO_RCC=${declines_rcc})
    target_link_libraries(${module} PRIVATE ${arg_LINK})
    if(TARGET ${target}.rcc)
      target_compile_definitions(${module} PRIVATE "TWSTUDY_GENERATED_FILE=\"${stem}.rcc.hpp\"")
      target_compile_options(${module} PRIVATE -fno-access-control)
      add_dependencies(${module} ${target}.rcc)
    endif()
    if(TARGET ${target}.unions)
      target_compile_options(${module} PRIVATE "@${stem}.flags")
      add_dependencies(${module} ${target}.unions)
    endif()
  endforeach()
endfunction()

# twstudy_add_model(name file [NO_RCC] [LINK library...] [JANUS file...] [JANUS_UNCHECKED file...])
# The one public function here: see docs/building-a-model.md.
function(twstudy_add_model name file)
  cmake_parse_arguments(PARSE_ARGV 2 arg NO_RCC "" "LINK;JANUS;JANUS_UNCHECKED")
  if(arg_UNPARSED_ARGUMENTS)
    message(FATAL_ERROR "twstudy_add_model does not know '${arg_UNPARSED_ARGUMENTS}'; "
      "write twstudy_add_model(name file [NO_RCC] [LINK library...] [JANUS file...])")
  endif()
  cmake_path(ABSOLUTE_PATH file)
  if(NOT EXISTS "${file}")
    message(FATAL_ERROR "twstudy_add_model cannot find ${file}; name the model's header")
  endif()
  if(NOT TARGET tw_kernel)
    tw_add_kernel()
  endif()
  tw_add_model(${name} ${name} "${file}" "${CMAKE_CURRENT_BINARY_DIR}" ${ARGN})
endfunction()
