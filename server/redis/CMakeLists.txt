add_library(oneseek_redis STATIC
  batch.cpp lookahead.cpp
  redis_protocol.cpp
  request_parser.cpp
  resp_encoder.cpp)
oneseek_target(oneseek_redis)
# The parser's test and fuzzer need nothing else.
set_source_files_properties(request_parser.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(oneseek_redis PUBLIC oneseek_commands PRIVATE oneseek_log)
