add_library(oneseek_client STATIC
  address.cpp
  async_queue.cpp
  calls.cpp
  client.cpp
  connection.cpp
  connection_pool.cpp
  conversation.cpp
  deadline.cpp
  dial.cpp
  dump.cpp
  pipeline.cpp
  redis_connection.cpp
  requests.cpp
  router.cpp
  scan.cpp
  sentinels.cpp
  snapshots.cpp
  socket.cpp
  tls.cpp)
add_library(oneseek::client ALIAS oneseek_client)
oneseek_target(oneseek_client)
set_target_properties(oneseek_client PROPERTIES POSITION_INDEPENDENT_CODE ON EXPORT_NAME client)
target_link_libraries(oneseek_client PRIVATE oneseek_proto OpenSSL::SSL Threads::Threads)

if(ONESEEK_PROGRAMS)
  add_subdirectory(cli)
endif()
