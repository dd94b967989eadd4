oneseek_test(session_test SOURCES replies_test.cpp LIBRARIES oneseek_session)
