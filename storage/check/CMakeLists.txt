# Apart from the engine, so that neither the daemon nor an embedder builds it.
add_library(oneseek_check STATIC
  collection_check.cpp
  collection_salvage.cpp
  log_salvage.cpp
  record_salvage.cpp
  repair.cpp
  snapshot_repair.cpp
  space_salvage.cpp
  store_files.cpp
  table_salvage.cpp
  table_scanner.cpp
  verify.cpp)
oneseek_target(oneseek_check)
target_link_libraries(oneseek_check PUBLIC oneseek_collections)
