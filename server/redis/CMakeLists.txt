add_library(oneseek_redis STATIC
  batch.cpp
  ../commands/client_state.cpp
  ../commands/command_queue.cpp
  ../commands/command_table.cpp
  ../commands/families/connection.cpp
  ../commands/families/counters.cpp
  ../commands/families/expiries.cpp
  ../commands/families/keys.cpp
  ../commands/families/keyspace.cpp
  ../commands/families/lcs.cpp
  ../commands/families/ranges.cpp
  ../commands/families/reflection.cpp
  ../commands/families/status.cpp
  ../commands/families/strings.cpp
  ../commands/families/transactions.cpp
  ../commands/dispatch.cpp
  redis_protocol.cpp
  reply.cpp
  request_parser.cpp)
oneseek_target(oneseek_redis)
# The parser's test and fuzzer need nothing else.
set_source_files_properties(request_parser.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(oneseek_redis PUBLIC oneseek_session)
