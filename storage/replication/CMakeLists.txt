add_library(oneseek_replicas STATIC
  feed.cpp
  frames.cpp
  incoming_copy.cpp
  intake.cpp
  log_cursor.cpp)
oneseek_target(oneseek_replicas)
target_link_libraries(oneseek_replicas PUBLIC oneseek_storage)
