pkg_check_modules(lzf REQUIRED IMPORTED_TARGET liblzf)

add_library(oneseek_dump STATIC
  dump_format.cpp
  dump_input.cpp
  dump_reader.cpp
  dump_writer.cpp
  packs.cpp
  payload.cpp
  row_sink.cpp
  stream_reader.cpp
  stream_writer.cpp
  value_reader.cpp
  value_writer.cpp)
oneseek_target(oneseek_dump)
target_link_libraries(oneseek_dump PUBLIC oneseek_collections PRIVATE PkgConfig::lzf)
