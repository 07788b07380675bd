# Builds models, for twstudy itself and for projects that use it. A module holds the kernel, which is
# compiled with the model's own compiler.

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

function(tw_set_up_target target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON
    CXX_VISIBILITY_PRESET hidden CXX_EXTENSIONS OFF CXX_SCAN_FOR_MODULES OFF)
  # A project that names no build type would else time unoptimised code.
  if(NOT CMAKE_BUILD_TYPE)
    target_compile_options(${target} PRIVATE -O3)
  endif()
endfunction()

# The kernel's compiled parts, which every module links. Traced modules need a traced copy.
function(tw_add_kernel)
  tw_locations()
  set(sources base/text.cpp sim/classic/buffer_pool.cpp sim/classic/linked_calendar.cpp
    sim/core/arena.cpp sim/core/bucket_sorter.cpp sim/core/calendar.cpp sim/core/faults.cpp
    sim/core/heap.cpp sim/core/retractions.cpp sim/core/state_heap.cpp sim/module/exits.cpp
    sim/module/static_locals.cpp sim/rcc_runtime/changes.cpp sim/values/shape.cpp)
  list(TRANSFORM sources PREPEND "${internals}/")
  set(of_heaps ${sources})
  list(FILTER of_heaps INCLUDE REGEX "(heap|changes|retractions).cpp$")
  set_source_files_properties(${of_heaps} PROPERTIES UNITY_GROUP heaps)  # they share their headers
  set_source_files_properties("${internals}/sim/core/bucket_sorter.cpp"
    "${internals}/sim/core/calendar.cpp" PROPERTIES UNITY_GROUP calendar)
  add_library(tw_kernel STATIC EXCLUDE_FROM_ALL ${sources})
  add_library(tw_kernel_traced STATIC EXCLUDE_FROM_ALL ${sources})
  add_library(tw_trace_hooks OBJECT EXCLUDE_FROM_ALL "${internals}/sim/module/trace_hooks.cpp")
  foreach(target tw_kernel tw_kernel_traced tw_trace_hooks)
    tw_set_up_target(${target})
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
    target_include_directories(${target} PUBLIC "${internals}" "${headers}")
    # Fused multiply-adds would make results depend on the build.
    target_compile_options(${target} PUBLIC -ffp-contract=off -fno-math-errno)
    # GCC would work out addresses for an event's rare paths on its usual one.
    target_compile_options(${target} PUBLIC $<$<CXX_COMPILER_ID:GNU>:-fno-code-hoisting>)
    # The program's `new` reads a variable to learn whose heap to use, so that must be set first.
    if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 15)
      target_compile_options(${target} PUBLIC -fno-assume-sane-operators-new-delete)
    endif()
  endforeach()
  target_compile_options(tw_kernel PUBLIC -fno-plt)

  # Copies must stay calls, for --wrap to catch: one that is expanded in line escapes the hooks.
  # Calls of libraries are found by their going through the PLT, and a hook that was jumped to could
  # not tell from where.
  target_compile_definitions(tw_kernel_traced PUBLIC TWSTUDY_TRACING)
  target_compile_options(tw_kernel_traced PUBLIC
    -fsanitize=thread -U_FORTIFY_SOURCE -fno-builtin-memcpy -fno-builtin-memmove -fno-builtin-memset
    -fplt -fno-optimize-sibling-calls "-fsanitize-coverage=trace-pc$<$<CXX_COMPILER_ID:Clang>:,bb,no-prune>"
    "$<$<CXX_COMPILER_ID:GNU>:--param=tsan-instrument-func-entry-exit=0>"
    "$<$<CXX_COMPILER_ID:Clang>:SHELL:-mllvm -tsan-instrument-func-entry-exit=0>"
    "$<$<CXX_COMPILER_ID:Clang>:SHELL:-mllvm -tsan-instrument-read-before-write>")
  target_link_options(tw_kernel_traced INTERFACE LINKER:--wrap=memcpy,--wrap=memmove,--wrap=memset)
endfunction()

# tw_generate(file output target [UNCHECKED] [flag...])
# Runs rcc on a model's file. What uses the output must depend on the target. With UNCHECKED, rcc does
# not replace code of its own that fails to compile.
function(tw_generate file output target)
  tw_locations()
  set(check "--internals=${internals}")
  if("UNCHECKED" IN_LIST ARGN)
    list(REMOVE_ITEM ARGN UNCHECKED)
    set(check "")
  endif()
  # rcc must see the code that the compiler will see.
  string(TOUPPER "${CMAKE_BUILD_TYPE}" type)
  separate_arguments(flags UNIX_COMMAND "${CMAKE_CXX_FLAGS} ${CMAKE_CXX_FLAGS_${type}}")
  list(FILTER flags INCLUDE REGEX "^-[DUI].")
  add_custom_command(OUTPUT "${output}"
    COMMAND "${rcc}" "${file}" --out "${output}" --force ${check} -- ${flags} ${ARGN}
    # Clang's library writes no list of the headers that it read.
    COMMAND "${CMAKE_CXX_COMPILER}" -std=c++20 -w ${flags} ${ARGN} "-I${headers}"
            -MM -MF "${output}.d" -MQ "${output}" -x c++ "${file}"
    DEPENDS "${rcc}" "${file}" DEPFILE "${output}.d" COMMAND_EXPAND_LISTS VERBATIM
    COMMENT "Running rcc on ${file} (NO_RCC builds a model without it, and modes rcc and iss)")
  add_custom_target(${target} DEPENDS "${output}")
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

# tw_settle_unions(target file)
# Nothing tells which bytes of a union are unused, so they must not be left to chance. Making local
# variables start as zeros takes time, and so only a model whose text has that word gets it.
function(tw_settle_unions target file)
  tw_read_model("${file}" text)
  if(NOT text MATCHES "(^|[^A-Za-z0-9_])union([^A-Za-z0-9_]|$)")
    return()
  endif()
  # A local that is built in place of a function's result would not get the zeros.
  target_compile_options(${target} PRIVATE -ftrivial-auto-var-init=zero -fno-elide-constructors)
  if(CMAKE_CXX_COMPILER_ID STREQUAL Clang AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 16)
    target_compile_options(${target} PRIVATE
      -enable-trivial-auto-var-init-zero-knowing-it-will-be-removed-from-clang)
  elseif(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    target_compile_options(${target} PRIVATE -fno-lifetime-dse)  # or a constructor drops the zeros
  endif()
endfunction()

# tw_read_model(file result)
# The text of a model's file, and of those that it includes by their path from there.
function(tw_read_model file result)
  set(waiting "${file}")
  set(seen "")
  set(all "")
  while(waiting)
    list(POP_FRONT waiting next)
    file(REAL_PATH "${next}" next)
    if(next IN_LIST seen OR NOT EXISTS "${next}" OR IS_DIRECTORY "${next}")
      continue()
    endif()
    list(APPEND seen "${next}")
    file(READ "${next}" text)
    string(APPEND all "${text}")
    cmake_path(GET next PARENT_PATH folder)
    string(REGEX MATCHALL "#[ \t]*include[ \t]*\"[^\"\n]+\"" lines "${text}")
    foreach(line IN LISTS lines)
      string(REGEX REPLACE ".*\"(.+)\"" "\\1" included "${line}")
      cmake_path(ABSOLUTE_PATH included BASE_DIRECTORY "${folder}")
      list(APPEND waiting "${included}")
    endforeach()
  endwhile()
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${seen})
  set(${result} "${all}" PARENT_SCOPE)
endfunction()

# tw_settle_sends(target file)
# `return lp.send(...)` in a function that returns void compiles only if send returns void too. So
# it does for a model that uses a send as a value in that way, and has no use for an EventId.
function(tw_settle_sends target file)
  tw_read_model("${file}" text)
  if(text MATCHES "(return|[?])[^;]*[.>]send[ \t\r\n]*[(]" AND
      NOT text MATCHES "EventId|[.>]cancel[ \t\r\n]*[(]")
    target_compile_definitions(${target} PRIVATE TW_SEND_RETURNS_VOID)
  endif()
endfunction()

# tw_add_module(target name file folder traced declines_rcc)
function(tw_add_module target name file folder traced declines_rcc)
  tw_locations()
  add_library(${target} MODULE "${internals}/sim/module/entry.cpp")
  tw_set_up_target(${target})
  target_compile_definitions(${target} PRIVATE "TWSTUDY_MODEL_FILE=\"${file}\""
    "TWSTUDY_STAMP=\"${stamp}\"" TWSTUDY_TRACED=${traced} TWSTUDY_NO_RCC=${declines_rcc})
  # Only the entry points are exported, so a module and its traced module never share a template's code.
  target_link_options(${target} PRIVATE "LINKER:--version-script=${internals}/sim/module/exports.map"
    LINKER:--wrap=__cxa_guard_acquire,--wrap=__cxa_guard_release,--wrap=__cxa_guard_abort
    LINKER:--wrap=exit,--wrap=_exit,--wrap=_Exit,--wrap=quick_exit)
  target_compile_options(${target} PRIVATE -frecord-gcc-switches)  # for the record's build.flags
  set_target_properties(${target} PROPERTIES
    PREFIX "" OUTPUT_NAME ${name} LIBRARY_OUTPUT_DIRECTORY "${folder}")
  if(traced)
    target_link_libraries(${target} PRIVATE tw_kernel_traced tw_trace_hooks)
    target_link_options(${target} PRIVATE LINKER:--no-undefined)
  else()
    target_link_libraries(${target} PRIVATE tw_kernel)
  endif()
endfunction()

# tw_add_model(target name file folder [UNTRACED] [the options of twstudy_add_model])
# `target` builds folder/name.so and, unless UNTRACED, its traced module folder/name.traced.so.
function(tw_add_model target name file folder)
  cmake_parse_arguments(PARSE_ARGV 4 arg "NO_RCC;UNTRACED" "" "LINK;JANUS;JANUS_UNCHECKED")
  tw_locations()
  cmake_path(ABSOLUTE_PATH file)
  string(TOLOWER ${arg_NO_RCC} declines_rcc)
  set(modules ${target})
  tw_add_module(${target} ${name} "${file}" "${folder}" false ${declines_rcc})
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

  if(NOT arg_UNTRACED)
    list(APPEND modules ${target}.traced)
    tw_add_module(${target}.traced ${name}.traced "${file}" "${folder}" true ${declines_rcc})
    target_include_directories(${target}.traced PRIVATE "${includes}")
    target_compile_definitions(${target}.traced PRIVATE "${definitions}")
    add_dependencies(${target} ${target}.traced)
  endif()

  set(generated "${CMAKE_CURRENT_BINARY_DIR}/${name}.rcc.hpp")
  if(rcc AND NOT arg_NO_RCC)
    tw_generate("${file}" "${generated}" ${target}.rcc
      "$<$<BOOL:${includes}>:-I$<JOIN:${includes},$<SEMICOLON>-I>>"
      "$<$<BOOL:${definitions}>:-D$<JOIN:${definitions},$<SEMICOLON>-D>>")
  endif()
  get_property(translations TARGET ${target} PROPERTY tw_janus_steps)
  foreach(reader ${target}.traced ${target}.rcc)
    if(translations AND TARGET ${reader})
      add_dependencies(${reader} ${translations})
    endif()
  endforeach()
  foreach(module IN LISTS modules)
    target_link_libraries(${module} PRIVATE ${arg_LINK})
    if(TARGET ${target}.rcc)
      target_compile_definitions(${module} PRIVATE "TWSTUDY_GENERATED_FILE=\"${generated}\"")
      target_compile_options(${module} PRIVATE -fno-access-control)
      add_dependencies(${module} ${target}.rcc)
    endif()
  endforeach()
endfunction()

# twstudy_add_model(name file [NO_RCC] [LINK library...] [JANUS file...] [JANUS_UNCHECKED file...])
# The one public function here: see docs/writing-a-model.md.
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
  tw_settle_sends(${name} "${file}")
  tw_settle_unions(${name} "${file}")
  tw_settle_unions(${name}.traced "${file}")
endfunction()
