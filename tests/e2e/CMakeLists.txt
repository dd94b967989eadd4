# Debian's Python has the pytest, Protobuf and Redis modules that the tests import.
find_program(ONESEEK_PYTHON python3 HINTS /usr/bin REQUIRED)

set(e2e_environment
  ONESEEK_TEST_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY}
  ONESEEK_TEST_SANITIZE=${ONESEEK_SANITIZE}
  TSAN_OPTIONS=suppressions=${CMAKE_CURRENT_SOURCE_DIR}/thread_sanitizer.supp)

# One CTest test for each file, so that they can run side by side.
file(GLOB e2e_files CONFIGURE_DEPENDS test_*.py)
foreach(file IN LISTS e2e_files)
  cmake_path(GET file STEM name)
  string(REPLACE "test_" "e2e_" name ${name})
  add_test(NAME ${name} COMMAND ${ONESEEK_PYTHON} -B -m pytest -q -p no:cacheprovider ${file})
  set_tests_properties(${name} PROPERTIES LABELS e2e TIMEOUT 900 ENVIRONMENT "${e2e_environment}")
endforeach()

# These make the daemon's threads work on the same data at once.
set_property(TEST e2e_beyond_memory e2e_blocking e2e_library e2e_redis_transactions e2e_server_requests
  e2e_server_snapshots e2e_server_metrics e2e_messages e2e_following_faults e2e_replicas_waiting
  APPEND PROPERTY LABELS threaded)
add_dependencies(threaded_tests oneseekd oneseek client_daemon_test client_first_example
  client_later_examples failing_disk)

# It is loaded before any sanitizer, so it is built with none.
add_library(failing_disk MODULE failing_disk.cpp)
target_compile_features(failing_disk PRIVATE cxx_std_20)
target_link_libraries(failing_disk PRIVATE ${CMAKE_DL_LIBS})
set_target_properties(failing_disk
  PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
