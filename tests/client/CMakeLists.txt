oneseek_test(client_test
  SOURCES failures_test.cpp replicas_test.cpp
  LIBRARIES oneseek_client oneseek_proto)
oneseek_test(cli_test SOURCES cli/parts_test.cpp LIBRARIES oneseek_cli)

# tests/e2e/test_library.py runs the programs below against a real server.
add_executable(client_daemon_test daemon_test.cpp)
target_link_libraries(client_daemon_test PRIVATE GTest::gmock GTest::gtest_main)

set(page ${PROJECT_SOURCE_DIR}/docs/library.md)
add_custom_command(OUTPUT first_example.cpp later_examples.cpp
  COMMAND ${CMAKE_COMMAND} -DPAGE=${page} -DFOLDER=${CMAKE_CURRENT_BINARY_DIR}
          -P ${CMAKE_CURRENT_SOURCE_DIR}/examples.cmake
  DEPENDS ${page} examples.cmake)
add_custom_target(client_examples DEPENDS first_example.cpp later_examples.cpp)
add_dependencies(oneseek_generated client_examples)
foreach(example first_example later_examples)
  add_executable(client_${example} ${example}.cpp)
  add_dependencies(client_${example} client_examples)
endforeach()

foreach(program client_daemon_test client_first_example client_later_examples)
  oneseek_target(${program})
  target_link_libraries(${program} PRIVATE oneseek::client)
  target_compile_options(${program} PRIVATE -O0)
endforeach()
