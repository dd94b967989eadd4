oneseek_test(client_test
  SOURCES address_test.cpp calls_test.cpp databases_test.cpp dial_test.cpp
          failures_test.cpp redis_connection_test.cpp replicas_test.cpp sentinels_test.cpp
  LIBRARIES oneseek_client oneseek_proto
  LABELS threaded)
oneseek_test(cli_test
  SOURCES cli/arguments/habits_test.cpp cli/commands/overview_test.cpp cli/target/endpoint_test.cpp
          cli/arguments/quantities_test.cpp cli/bench/latency_histogram_test.cpp
          cli/bench/workload_test.cpp cli/io/terminal_test.cpp cli/io/value_text_test.cpp
          cli/commands/role_report_test.cpp cli/prompt/words_test.cpp
  LIBRARIES oneseek_cli)

# The tests in tests/e2e run the programs below.
function(embedders_program name source library)
  add_executable(${name} ${source})
  oneseek_target(${name})
  target_link_libraries(${name} PRIVATE ${library})
  # A caller who names only some fields of an options struct must get no warning under -Wextra.
  target_compile_options(${name} PRIVATE -O0 -Wmissing-field-initializers)
endfunction()

embedders_program(client_appender appender.cpp oneseek::client)
embedders_program(client_daemon_test daemon_test.cpp oneseek::client)
target_link_libraries(client_daemon_test PRIVATE GTest::gmock GTest::gtest_main)

# example_programs(PAGE LIBRARY FIRST [LATER]): see examples.cmake.
function(example_programs page library first)
  set(programs ${first} ${ARGN})
  list(TRANSFORM programs APPEND .cpp OUTPUT_VARIABLE sources)
  list(TRANSFORM ARGN APPEND .cpp OUTPUT_VARIABLE later)
  set(path ${PROJECT_SOURCE_DIR}/docs/${page}.md)
  add_custom_command(OUTPUT ${sources}
    COMMAND ${CMAKE_COMMAND} -DPAGE=${path} -DFIRST=${first}.cpp -DLATER=${later}
            -P ${CMAKE_CURRENT_SOURCE_DIR}/examples.cmake
    DEPENDS ${path} examples.cmake)
  add_custom_target(${page}_examples DEPENDS ${sources})
  add_dependencies(oneseek_generated ${page}_examples)
  foreach(program IN LISTS programs)
    embedders_program(${program} ${program}.cpp ${library})
    add_dependencies(${program} ${page}_examples)
  endforeach()
endfunction()

example_programs(library oneseek::client client_first_example client_later_examples)
example_programs(snapshots oneseek::snapshot snapshots_first_example)
