oneseek_test(check_test SOURCES repair_test.cpp LIBRARIES oneseek_check)
