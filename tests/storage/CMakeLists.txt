oneseek_test(glob_test SOURCES glob_test.cpp LIBRARIES oneseek_storage)
