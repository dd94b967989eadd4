oneseek_test(snapshot_test
  SOURCES builder_test.cpp catalog_test.cpp fingerprints_test.cpp library_test.cpp theory_test.cpp
  LIBRARIES oneseek_snapshot oneseek_storage
  LABELS threaded)
