add_library(oneseek_fuzz_targets STATIC
  collection_target.cpp
  dump_target.cpp
  frame_target.cpp
  glob_target.cpp
  import_target.cpp
  log_target.cpp
  redis_target.cpp
  replication_targets.cpp
  resealing.cpp
  simulated_session.cpp
  snapshot_target.cpp)
oneseek_target(oneseek_fuzz_targets)
target_link_libraries(oneseek_fuzz_targets
  PUBLIC oneseek_simulated PRIVATE oneseek_check oneseek_dump oneseek_native oneseek_records oneseek_redis)

oneseek_test(fuzz_targets_test SOURCES targets_test.cpp LIBRARIES oneseek_fuzz_targets)

# `./dev fuzz` instruments the whole build with this flag.
if(CMAKE_CXX_FLAGS MATCHES "fuzzer-no-link")
  add_executable(oneseek_fuzz libfuzzer_entry.cpp)
  oneseek_target(oneseek_fuzz)
  target_link_libraries(oneseek_fuzz PRIVATE oneseek_fuzz_targets)
  target_link_options(oneseek_fuzz PRIVATE -fsanitize=fuzzer)
else()
  target_compile_options(oneseek_fuzz_targets PRIVATE -O0)
endif()
