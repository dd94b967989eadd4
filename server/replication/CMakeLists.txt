# Following a primary. What commands need to know of it is in oneseek_session.
add_library(oneseek_replication STATIC
  dump_loader.cpp
  follower.cpp
  link.cpp
  psync.cpp
  receiver.cpp
  rewrites.cpp
  spool.cpp
  stream_applier.cpp
  stream_client.cpp
  tenure.cpp)
oneseek_target(oneseek_replication)
target_link_libraries(oneseek_replication PUBLIC oneseek_redis
  PRIVATE oneseek_client oneseek_dump oneseek_log)
