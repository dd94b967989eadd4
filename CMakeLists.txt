cmake_minimum_required(VERSION 3.25)
project(oneseek VERSION 0.2.0 LANGUAGES CXX
        DESCRIPTION "A persistent key-value daemon with one disk read per lookup")

option(ONESEEK_PROGRAMS "Build oneseekd and the oneseek CLI" ${PROJECT_IS_TOP_LEVEL})
option(ONESEEK_INSTALL "Add the install rules" ${PROJECT_IS_TOP_LEVEL})
option(ONESEEK_TESTS "Build the tests" OFF)
option(ONESEEK_BENCHMARKS "Build the benchmarks" OFF)
# Most of the compiler's and the linter's time goes into parsing the same headers again.
option(ONESEEK_UNITY "Compile each target as one translation unit" ON)
option(ONESEEK_WERROR "Treat warnings as errors" OFF)
set(ONESEEK_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "The build type" FORCE)
  endif()
  set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
endif()

include(GNUInstallDirs)
include(cmake/Targets.cmake)

find_package(Threads REQUIRED)
find_package(tl-expected REQUIRED)
include(cmake/oneseek-dependencies.cmake)
if(ONESEEK_PROGRAMS)
  find_package(PkgConfig REQUIRED)
endif()

# The public headers. Storage and the client share Result through it, and nothing else.
add_library(oneseek_headers INTERFACE)
target_include_directories(oneseek_headers INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(oneseek_headers INTERFACE tl::expected)
target_compile_features(oneseek_headers INTERFACE cxx_std_20)

# Generated sources, which the linter needs before it can parse the rest.
add_custom_target(oneseek_generated)

if(ONESEEK_PROGRAMS OR ONESEEK_INSTALL)
  if(oneseek_client_PROBLEM OR oneseek_snapshot_PROBLEM)
    message(FATAL_ERROR "${oneseek_client_PROBLEM} ${oneseek_snapshot_PROBLEM}")
  endif()
  add_subdirectory(storage)
  add_subdirectory(proto)
  add_subdirectory(client)
else()
  # An embedder builds only the library that it links, and may lack what the other one needs.
  if(oneseek_snapshot_PROBLEM)
    message(STATUS "${oneseek_snapshot_PROBLEM}")
  else()
    add_subdirectory(storage EXCLUDE_FROM_ALL)
  endif()
  if(oneseek_client_PROBLEM)
    message(STATUS "${oneseek_client_PROBLEM}")
  else()
    add_subdirectory(proto EXCLUDE_FROM_ALL)
    add_subdirectory(client EXCLUDE_FROM_ALL)
  endif()
endif()
if(ONESEEK_PROGRAMS)
  add_subdirectory(server)
endif()

if(ONESEEK_INSTALL)
  include(cmake/Install.cmake)
  if(ONESEEK_PROGRAMS AND PROJECT_IS_TOP_LEVEL)
    add_subdirectory(packaging)
  endif()
endif()

if(ONESEEK_TESTS OR ONESEEK_BENCHMARKS)
  enable_testing()
  add_subdirectory(tests)
endif()
