find_package(LibArchive REQUIRED)
oneseek_test(records_test
  SOURCES byte_input_test.cpp csv_writer_test.cpp json_reader_test.cpp mistakes_test.cpp
          record_reader_test.cpp
  LIBRARIES oneseek_records oneseek_storage LibArchive::LibArchive)
