oneseek_test(check_test SOURCES collections_test.cpp repair_test.cpp LIBRARIES oneseek_check)
