# What a protocol is written against. It knows nothing of sockets.
add_library(oneseek_session STATIC
  config.cpp
  metrics/request_metrics.cpp
  session/byte_queue.cpp
  session/clients.cpp
  session/replies.cpp)
oneseek_target(oneseek_session)
target_compile_definitions(oneseek_session PRIVATE ONESEEK_VERSION="${PROJECT_VERSION}")
target_link_libraries(oneseek_session PUBLIC oneseek_storage)

add_subdirectory(redis)
