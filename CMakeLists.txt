cmake_minimum_required(VERSION 3.20)
project(twstudy VERSION 0.1.0 LANGUAGES CXX)

if(NOT CMAKE_SYSTEM_NAME STREQUAL Linux OR NOT (
    (CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 11) OR
    (CMAKE_CXX_COMPILER_ID STREQUAL Clang AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 14)))
  message(FATAL_ERROR "twstudy needs Linux, and GCC 11, Clang 14 or later. This is ${CMAKE_SYSTEM_NAME}, with "
    "${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}. Name another compiler in CXX, or use environment.yml.")
endif()

option(TWSTUDY_NATIVE "Build for this machine's CPU only" OFF)
option(TWSTUDY_TESTS "Build the tests" OFF)
option(TWSTUDY_WERROR "Treat warnings as errors" OFF)
set(TWSTUDY_SANITIZE "" CACHE STRING "Sanitizers, as -fsanitize takes them")
set(TWSTUDY_TRACED_FROM "" CACHE PATH "Another build of this source, whose traced modules are used")

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" tw_is_top_level)
if(NOT CMAKE_BUILD_TYPE AND tw_is_top_level)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
elseif(NOT CMAKE_BUILD_TYPE)
  add_compile_options(-O3)
endif()
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)  # on a cluster, the libraries come from modules
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

add_compile_options(-Wall -Wextra -Wpedantic $<$<BOOL:${TWSTUDY_WERROR}>:-Werror>)
if(TWSTUDY_NATIVE)
  # POWER has no -march.
  set(native_flag -march=native)
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "ppc|power")
    set(native_flag -mcpu=native)
  endif()
  add_compile_options(${native_flag})
endif()

# For code that no event runs, where the time to compile matters more.
set(tw_light_optimisation -O1)
if(TWSTUDY_SANITIZE)
  set(tw_light_optimisation -O0)
endif()

# Traced modules have instrumentation of their own, and do not link this.
add_library(tw_sanitizers INTERFACE)
if(TWSTUDY_SANITIZE)
  target_compile_options(tw_sanitizers INTERFACE
    -fsanitize=${TWSTUDY_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  # The tests start thousands of short processes, and a sanitized one has much to relocate.
  target_link_options(tw_sanitizers INTERFACE -fsanitize=${TWSTUDY_SANITIZE}
    "$<$<STREQUAL:$<TARGET_PROPERTY:TYPE>,EXECUTABLE>:-no-pie>")
endif()

# Compiles a target's files as one, since most of the time goes into the headers that they share.
function(tw_unite target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endfunction()

find_package(CLI11 2.1 REQUIRED)
find_package(fmt 8 REQUIRED)
find_package(nlohmann_json 3.10 REQUIRED)
find_package(OpenMP REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(capstone REQUIRED IMPORTED_TARGET capstone>=4)
pkg_check_modules(rapidjson REQUIRED IMPORTED_TARGET RapidJSON)
pkg_check_modules(dw REQUIRED IMPORTED_TARGET libdw)
pkg_check_modules(elf REQUIRED IMPORTED_TARGET libelf)
pkg_check_modules(hwloc REQUIRED IMPORTED_TARGET hwloc>=2.1)
pkg_check_modules(papi REQUIRED IMPORTED_TARGET papi)
find_library(TWSTUDY_PFM pfm HINTS ${papi_LIBRARY_DIRS} REQUIRED DOC "libpfm4, which comes with PAPI")
# The first python3 on PATH is often a private one, without the system's packages.
find_program(TWSTUDY_PYTHON python3 HINTS /usr/bin DOC "The Python that runs the analysis")

include(cmake/Clang.cmake)
include(cmake/Metis.cmake)
include(cmake/Models.cmake)
include(cmake/Programs.cmake)
include(cmake/Stamp.cmake)
set(tw_models atm matrix pcs phold phold-stream tcp)
find_path(TWSTUDY_BOOST boost/math/special_functions/erf.hpp DOC "The folder of Boost's headers")
if(TWSTUDY_BOOST)
  list(APPEND tw_models walk)
elseif(TWSTUDY_TESTS)
  message(FATAL_ERROR "The tests need Boost.Math. Install libboost-dev, or set TWSTUDY_BOOST.")
else()
  message(WARNING "Model walk is left out. For it, install libboost-dev, or set TWSTUDY_BOOST.")
endif()
list(TRANSFORM tw_models APPEND .hpp OUTPUT_VARIABLE tw_model_files)
list(APPEND tw_model_files matrix.janus)

# The program compiles models as it was compiled itself.
set(tw_model_flags "${CMAKE_CXX_FLAGS} ${native_flag}")
if(TWSTUDY_BOOST AND NOT TWSTUDY_BOOST IN_LIST CMAKE_CXX_IMPLICIT_INCLUDE_DIRECTORIES)
  string(APPEND tw_model_flags " -isystem '${TWSTUDY_BOOST}'")
endif()
configure_file(cmake/toolchain_paths.hpp.in generated/toolchain_paths.hpp @ONLY)

add_subdirectory(base)
if(tw_has_rcc)
  add_subdirectory(rcc)
endif()
add_subdirectory(sim)
add_subdirectory(counters)
add_subdirectory(ross)
add_subdirectory(experiments)
add_subdirectory(cmd)
if(tw_is_top_level)
  add_subdirectory(bench)
  include(cmake/Install.cmake)
endif()
if(TWSTUDY_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
