oneseek_test(proto_test SOURCES frame_test.cpp messages_test.cpp LIBRARIES oneseek_proto)
