oneseek_test(commands_test SOURCES command_table_test.cpp dispatch_test.cpp
  LIBRARIES oneseek_commands oneseek_fuzz_targets)
