# An embedder's project. embed.sh copies it out of the checkout.
cmake_minimum_required(VERSION 3.25)
project(app LANGUAGES CXX)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

if(GIT_URL)
  include(FetchContent)
  FetchContent_Declare(oneseek GIT_REPOSITORY ${GIT_URL} GIT_TAG ${GIT_TAG})
  FetchContent_MakeAvailable(oneseek)
else()
  find_package(oneseek 0.1 REQUIRED ${COMPONENTS})
endif()

foreach(library IN LISTS LIBRARIES)
  add_executable(use_${library} use_${library}.cpp)
  target_link_libraries(use_${library} PRIVATE oneseek::${library})
endforeach()
