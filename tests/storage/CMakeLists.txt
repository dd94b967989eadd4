oneseek_test(glob_test SOURCES base/glob_test.cpp LIBRARIES oneseek_storage)
oneseek_test(storage_test
  SOURCES databases_test.cpp engine_test.cpp file_header_test.cpp model_test.cpp record_test.cpp
          role_test.cpp
          base/lineage_test.cpp
          hash/families_test.cpp log/log_file_test.cpp log/losses_test.cpp log/quorum_test.cpp
          maintenance/merge_policy_test.cpp
          memory/memory_table_test.cpp store/manifest_test.cpp store/record_cache_test.cpp
          table/table_test.cpp
  LIBRARIES oneseek_storage
  LABELS threaded)
oneseek_test(waiting_lines_test
  SOURCES store/waiting_lines_test.cpp
  LIBRARIES oneseek_storage
  LABELS threaded)
add_subdirectory(replication)
