# Feeding replicas, which a command starts.
add_library(oneseek_feeding STATIC feeder.cpp)
oneseek_target(oneseek_feeding)
target_link_libraries(oneseek_feeding PUBLIC oneseek_session PRIVATE oneseek_log oneseek_replicas)

# Following a primary. What commands need to know of it is in oneseek_session.
add_library(oneseek_replication STATIC
  dump_loader.cpp
  follower.cpp
  link.cpp
  osync.cpp
  psync.cpp
  receiver.cpp
  rewrites.cpp
  spool.cpp
  stream_applier.cpp
  stream_client.cpp
  tenure.cpp)
oneseek_target(oneseek_replication)
target_link_libraries(oneseek_replication PUBLIC oneseek_redis
  PRIVATE oneseek_client oneseek_dump oneseek_log oneseek_replicas)
