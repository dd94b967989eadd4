# What a protocol is written against. It knows nothing of sockets.
add_library(oneseek_session STATIC
  config.cpp
  cpu_quota.cpp
  metrics/request_metrics.cpp
  session/byte_queue.cpp
  session/clients.cpp
  session/replies.cpp)
oneseek_target(oneseek_session)
target_compile_definitions(oneseek_session PRIVATE ONESEEK_VERSION="${PROJECT_VERSION}")
target_link_libraries(oneseek_session PUBLIC oneseek_storage)

add_subdirectory(commands)
add_subdirectory(redis)

find_package(OpenSSL 3 REQUIRED)
find_package(spdlog REQUIRED)
find_package(CLI11 REQUIRED)
pkg_check_modules(prometheus REQUIRED IMPORTED_TARGET prometheus-cpp-core)
find_path(ONESEEK_ASIO_INCLUDE_DIR asio/io_context.hpp REQUIRED)

# The native protocol and what it calls. Its fuzzer links it too.
add_library(oneseek_native STATIC
  data.cpp
  log.cpp
  log_writer.cpp
  native/native_protocol.cpp
  native/reads.cpp
  native/snapshot_requests.cpp
  native/wire.cpp
  native/writes.cpp)
oneseek_target(oneseek_native)
target_link_libraries(oneseek_native PUBLIC oneseek_session oneseek_proto PRIVATE spdlog::spdlog)

add_executable(oneseekd
  config_reader.cpp
  daemon.cpp
  main.cpp
  process.cpp
  metrics/exposition.cpp
  metrics/http_protocol.cpp
  network/connection.cpp
  network/connection_session.cpp
  network/event_loop.cpp
  network/listener.cpp
  network/network_thread.cpp
  network/opening.cpp
  network/stream.cpp
  network/tls.cpp)
oneseek_target(oneseekd)
target_include_directories(oneseekd SYSTEM PRIVATE ${ONESEEK_ASIO_INCLUDE_DIR})
target_link_libraries(oneseekd PRIVATE oneseek_native oneseek_redis
  CLI11::CLI11 OpenSSL::SSL PkgConfig::prometheus)
set_source_files_properties(network/event_loop.cpp network/listener.cpp PROPERTIES
  COMPILE_DEFINITIONS ASIO_NO_DEPRECATED)
# It runs once, and CLI11 takes long to optimize.
set_source_files_properties(config_reader.cpp PROPERTIES COMPILE_OPTIONS -O0)
