cmake_minimum_required(VERSION 3.25)
project(oneseek VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "A persistent key-value daemon with one disk read per lookup")

option(ONESEEK_PROGRAMS "Build oneseekd and the oneseek CLI" ${PROJECT_IS_TOP_LEVEL})
option(ONESEEK_TESTS "Build the tests" OFF)
option(ONESEEK_BENCHMARKS "Build the benchmarks" OFF)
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

# The public headers. Storage and the client share Result through it, and nothing else.
add_library(oneseek_headers INTERFACE)
target_include_directories(oneseek_headers INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(oneseek_headers INTERFACE tl::expected)
target_compile_features(oneseek_headers INTERFACE cxx_std_20)

# Generated sources, which the linter needs before it can parse the rest.
add_custom_target(oneseek_generated)

# The client library needs nothing of storage. Without the programs, oneseek::snapshot is there only
# if storage's libraries are.
set(for_storage QUIET)
if(ONESEEK_PROGRAMS)
  set(for_storage REQUIRED)
endif()
find_package(fmt ${for_storage})
find_package(PkgConfig ${for_storage})
if(PkgConfig_FOUND)
  pkg_check_modules(isal ${for_storage} IMPORTED_TARGET GLOBAL libisal)
endif()
if(fmt_FOUND AND isal_FOUND)
  add_subdirectory(storage)
else()
  message(STATUS "oneseek::snapshot is left out: it needs pkg-config, fmt and ISA-L")
endif()
add_subdirectory(proto)
add_subdirectory(client)
if(ONESEEK_PROGRAMS)
  add_subdirectory(server)
endif()

if(ONESEEK_TESTS OR ONESEEK_BENCHMARKS)
  enable_testing()
  add_subdirectory(tests)
endif()
