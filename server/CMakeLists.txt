# What a protocol is written against. It knows nothing of sockets.
add_library(oneseek_session STATIC
  config.cpp
  metrics/activity.cpp
  metrics/request_metrics.cpp
  metrics/slow_log.cpp
  pubsub/courier.cpp
  pubsub/inbox.cpp
  pubsub/outbox.cpp
  pubsub/subscriber.cpp
  pubsub/topics.cpp
  replication/feed_board.cpp
  replication/role_note.cpp
  replication/standing.cpp
  session/byte_queue.cpp
  session/clients.cpp
  session/coroutine.cpp
  session/dump_stream.cpp
  session/replies.cpp
  session/walk.cpp)
oneseek_target(oneseek_session)
target_compile_definitions(oneseek_session PRIVATE ONESEEK_VERSION="${PROJECT_VERSION}")
target_link_libraries(oneseek_session PUBLIC oneseek_storage PRIVATE oneseek_dump)

find_package(OpenSSL 3 REQUIRED)
find_package(spdlog REQUIRED)
find_package(CLI11 REQUIRED)
pkg_check_modules(prometheus REQUIRED IMPORTED_TARGET prometheus-cpp-core)
find_path(ONESEEK_ASIO_INCLUDE_DIR asio/io_context.hpp REQUIRED)

add_library(oneseek_log STATIC log.cpp log_writer.cpp)
oneseek_target(oneseek_log)
target_link_libraries(oneseek_log PRIVATE oneseek_storage spdlog::spdlog)

add_subdirectory(commands)
add_subdirectory(redis)
add_subdirectory(replication)
add_subdirectory(scripts)

# The native protocol and what it calls. Its fuzzer links it too.
add_library(oneseek_native STATIC
  data.cpp
  native/batches.cpp
  native/call_encoder.cpp
  native/calls.cpp
  native/export.cpp
  native/monitored.cpp
  native/native_protocol.cpp
  native/reads.cpp
  native/snapshot_requests.cpp
  native/store_requests.cpp
  native/walks.cpp
  native/wire.cpp
  native/writes.cpp)
oneseek_target(oneseek_native)
target_link_libraries(oneseek_native PUBLIC oneseek_commands oneseek_proto PRIVATE oneseek_log)

# What the daemon asks of the operating system about itself.
add_library(oneseek_process STATIC allowance.cpp process.cpp)
oneseek_target(oneseek_process)
target_link_libraries(oneseek_process PRIVATE oneseek_native)

pkg_check_modules(uring REQUIRED IMPORTED_TARGET liburing)
find_library(ONESEEK_AIO_LIBRARY aio REQUIRED)

add_executable(oneseekd
  address.cpp
  config_reader.cpp
  daemon.cpp
  disk/cache_sizer.cpp
  disk/direct_reads.cpp
  disk/read_queue.cpp
  exhaustion.cpp
  main.cpp
  small_file.cpp
  metrics/exposition.cpp
  metrics/http_protocol.cpp
  network/binding.cpp
  network/connection.cpp
  network/connection_session.cpp
  network/event_loop.cpp
  network/listener.cpp
  network/network_thread.cpp
  network/opening.cpp
  network/socket_file.cpp
  network/stream.cpp
  network/tls.cpp
  network/worker_pool.cpp)
oneseek_target(oneseekd)
target_include_directories(oneseekd SYSTEM PRIVATE ${ONESEEK_ASIO_INCLUDE_DIR})
target_link_libraries(oneseekd PRIVATE oneseek_native oneseek_process oneseek_redis oneseek_replication
  CLI11::CLI11 OpenSSL::SSL PkgConfig::prometheus PkgConfig::uring ${ONESEEK_AIO_LIBRARY})
target_compile_definitions(oneseekd PRIVATE ASIO_NO_DEPRECATED)
# It runs once, and CLI11 takes long to optimize.
set_source_files_properties(config_reader.cpp PROPERTIES COMPILE_OPTIONS -O0)
