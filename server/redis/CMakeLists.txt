add_library(oneseek_redis STATIC
  batch.cpp
  client_state.cpp
  command_queue.cpp
  command_table.cpp
  commands/connection.cpp
  commands/counters.cpp
  commands/expiries.cpp
  commands/keys.cpp
  commands/keyspace.cpp
  commands/lcs.cpp
  commands/ranges.cpp
  commands/reflection.cpp
  commands/status.cpp
  commands/strings.cpp
  commands/transactions.cpp
  dispatch.cpp
  redis_protocol.cpp
  reply.cpp
  request_parser.cpp)
oneseek_target(oneseek_redis)
# The parser's test and fuzzer need nothing else.
set_source_files_properties(request_parser.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(oneseek_redis PUBLIC oneseek_session)
