pkg_check_modules(isal REQUIRED IMPORTED_TARGET GLOBAL libisal)

add_library(oneseek_storage STATIC
  engine.cpp
  glob.cpp
  reader.cpp
  record.cpp
  stats.cpp
  theory.cpp
  transaction.cpp
  format/checksum.cpp
  format/file_header.cpp
  hash/families.cpp
  log/journal.cpp
  log/log_file.cpp
  maintenance/maintenance.cpp
  maintenance/merge_policy.cpp
  maintenance/merger.cpp
  maintenance/space_reserve.cpp
  maintenance/store_folder.cpp
  memory/chained_table.cpp
  memory/memory_table.cpp
  store/current_view.cpp
  store/lookup.cpp
  store/manifest.cpp
  store/merging_cursor.cpp
  store/recovery.cpp
  store/run.cpp
  store/store.cpp
  store/view.cpp
  store/watch.cpp
  system/clock.cpp
  system/cpu.cpp
  system/file_system.cpp
  system/file_writer.cpp
  system/invariant.cpp
  system/mapping_guard.cpp
  system/pages.cpp
  system/random.cpp
  system/worker.cpp
  table/block_builder.cpp
  table/table.cpp
  table/table_builder.cpp
  table/table_cursor.cpp)
oneseek_target(oneseek_storage)
set_target_properties(oneseek_storage PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_link_libraries(oneseek_storage PUBLIC fmt::fmt Threads::Threads PkgConfig::isal)

add_subdirectory(snapshot)
if(ONESEEK_PROGRAMS)
  add_subdirectory(check)
endif()
