find_package(LibArchive REQUIRED)
oneseek_test(records_test SOURCES byte_input_test.cpp record_reader_test.cpp
  LIBRARIES oneseek_records oneseek_storage LibArchive::LibArchive)
