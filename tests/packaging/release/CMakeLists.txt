# A user's project, written for the first release. It must build unchanged with every later one, so
# never adapt it to a new header.
cmake_minimum_required(VERSION 3.25)
project(first_release_user LANGUAGES CXX)

find_package(oneseek 0.1 REQUIRED COMPONENTS client snapshot)

foreach(library IN ITEMS client snapshot)
  add_executable(all_of_${library} all_of_${library}.cpp)
  target_link_libraries(all_of_${library} PRIVATE oneseek::${library})
  target_compile_options(all_of_${library} PRIVATE -Wall -Wextra -Werror)
endforeach()
