target_sources(oneseek_storage PRIVATE
  catalog.cpp
  fingerprint_writer.cpp
  fingerprints.cpp
  record_sorter.cpp
  scratch_file.cpp
  snapshot.cpp
  snapshot_builder.cpp
  version_file.cpp)

add_library(oneseek_snapshot STATIC library.cpp)
add_library(oneseek::snapshot ALIAS oneseek_snapshot)
oneseek_target(oneseek_snapshot)
set_target_properties(oneseek_snapshot PROPERTIES EXPORT_NAME snapshot POSITION_INDEPENDENT_CODE ON)
target_link_libraries(oneseek_snapshot PRIVATE oneseek_storage)
