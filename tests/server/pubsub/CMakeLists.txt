oneseek_test(pubsub_test SOURCES delivery_test.cpp LIBRARIES oneseek_session LABELS threaded)
