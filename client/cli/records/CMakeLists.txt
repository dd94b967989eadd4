find_package(OpenSSL REQUIRED)
find_package(simdjson REQUIRED)

add_library(oneseek_records STATIC
  base64.cpp
  columns.cpp
  file_format.cpp
  json_elements.cpp
  json_lines_writer.cpp
  json_record_parser.cpp
  record_reader.cpp
  row_splitter.cpp
  sample.cpp
  text.cpp
  text_input.cpp)
oneseek_target(oneseek_records)
target_link_libraries(oneseek_records PRIVATE fmt::fmt OpenSSL::Crypto simdjson::simdjson)
