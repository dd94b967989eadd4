find_package(LibArchive REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(simdjson REQUIRED)
find_package(ZLIB REQUIRED)

add_library(oneseek_records STATIC
  archive_stream.cpp
  base64.cpp
  byte_input.cpp
  byte_stream.cpp
  columns.cpp
  csv_writer.cpp
  dump_records.cpp
  file_format.cpp
  gzip_stream.cpp
  json_elements.cpp
  json_lines_writer.cpp
  json_reader.cpp
  json_record_parser.cpp
  json_shape.cpp
  json_syntax.cpp
  key_list_reader.cpp
  record_reader.cpp
  row_intake.cpp
  row_splitter.cpp
  sample.cpp
  separator.cpp
  table_doubts.cpp
  table_reader.cpp
  text.cpp
  text_input.cpp)
oneseek_target(oneseek_records)
target_link_libraries(oneseek_records PRIVATE oneseek_dump
  fmt::fmt LibArchive::LibArchive OpenSSL::Crypto simdjson::simdjson ZLIB::ZLIB)
