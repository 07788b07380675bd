# Finds Clang's libraries for rcc, and sets tw_has_rcc. Clang's own CMake package is not used, since
# Debian's fails unless all of Clang's tools are installed.
set(TWSTUDY_LLVM "" CACHE PATH "The prefix of the Clang that rcc uses; by default the newest found")
option(TWSTUDY_RCC "Build rcc, and with it modes rcc and iss" ON)
set(TWSTUDY_RCC_PROGRAM "" CACHE FILEPATH "With TWSTUDY_RCC off, the rcc of another build to use")
set(tw_oldest_clang 14)
set(tw_newest_clang 22)  # each version changes the interface, so a later one could stop the build

set(prefixes ${TWSTUDY_LLVM})
if(NOT TWSTUDY_LLVM)
  file(GLOB prefixes /usr/lib/llvm-* /usr/lib64/llvm* /usr/lib/llvm/*)
  list(SORT prefixes COMPARE NATURAL ORDER DESCENDING)
  string(REPLACE ":" ";" from_environment "$ENV{CMAKE_PREFIX_PATH}")
  list(PREPEND prefixes ${CMAKE_PREFIX_PATH} ${from_environment})
  list(APPEND prefixes /usr/local /usr)
endif()

set(tw_has_rcc OFF)
set(passed_over "")
foreach(prefix IN LISTS prefixes)
  file(GLOB clang_library ${prefix}/lib*/libclang-cpp.so)
  file(GLOB llvm_library ${prefix}/lib*/libLLVM.so ${prefix}/lib*/libLLVM-[0-9][0-9].so)
  file(GLOB own_headers ${prefix}/lib*/clang/*/include/stddef.h)
  if(NOT TWSTUDY_RCC OR NOT clang_library OR NOT llvm_library OR NOT own_headers OR
     NOT EXISTS ${prefix}/include/clang/Tooling/Tooling.h OR
     NOT EXISTS ${prefix}/include/llvm/Config/llvm-config.h)
    continue()
  endif()
  list(GET clang_library 0 clang_library)
  list(GET llvm_library 0 llvm_library)
  list(GET own_headers 0 resources)
  string(REPLACE /include/stddef.h "" resources ${resources})
  string(REGEX REPLACE ".*/([0-9]+)[^/]*$" "\\1" version ${resources})
  if(version LESS tw_oldest_clang OR version GREATER tw_newest_clang)
    string(APPEND passed_over " The Clang in ${prefix} is version ${version}.")
    continue()
  endif()
  add_library(tw_clang INTERFACE)
  target_include_directories(tw_clang SYSTEM INTERFACE ${prefix}/include)
  target_link_libraries(tw_clang INTERFACE ${clang_library} ${llvm_library})
  target_compile_definitions(tw_clang INTERFACE TWSTUDY_CLANG_RESOURCES="${resources}")
  # Clang may be built without RTTI. Its headers also make GCC warn, even as system headers.
  target_compile_options(tw_clang INTERFACE -fno-rtti $<$<CXX_COMPILER_ID:GNU>:-Wno-nonnull>)
  set(tw_has_rcc ON)
  set(tw_clang_resources ${resources})
  message(STATUS "rcc uses the Clang in ${prefix}")
  break()
endforeach()

if(TWSTUDY_RCC AND NOT tw_has_rcc)
  set(severity WARNING)
  if(TWSTUDY_LLVM OR TWSTUDY_TESTS)
    set(severity FATAL_ERROR)
  endif()
  message(${severity} "Modes rcc and iss need the libraries of Clang ${tw_oldest_clang} to "
    "${tw_newest_clang}, and none were found.${passed_over} Install libclang-dev, libclang-cpp-dev "
    "and llvm-dev, or set TWSTUDY_LLVM to their prefix, or set TWSTUDY_RCC to OFF.")
endif()
