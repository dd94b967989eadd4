oneseek_test(replication_storage_test
  SOURCES copy_test.cpp frames_test.cpp resume_test.cpp waiting_test.cpp
  LIBRARIES oneseek_simulated)
oneseek_test(threaded_replication_test
  SOURCES threaded_test.cpp LIBRARIES oneseek_simulated LABELS threaded)
