oneseek_test(session_test SOURCES replies_test.cpp ../cpu_quota_test.cpp LIBRARIES oneseek_session)
