find_package(CLI11 REQUIRED)
pkg_check_modules(edit REQUIRED IMPORTED_TARGET GLOBAL libedit)

add_subdirectory(records)

add_library(oneseek_cli STATIC
  arguments/command_line.cpp
  arguments/habits.cpp
  arguments/quantities.cpp
  arguments/read_arguments.cpp
  bench/bench.cpp
  bench/dialect.cpp
  bench/load_generator.cpp
  command_table.cpp
  commands/call.cpp
  commands/delete_matching.cpp
  commands/download.cpp
  commands/export_dump.cpp
  commands/import_export.cpp
  commands/overview.cpp
  commands/reads.cpp
  commands/role_report.cpp
  commands/roles.cpp
  commands/snapshots.cpp
  commands/store.cpp
  commands/writes.cpp
  io/interrupt.cpp
  io/partial_file.cpp
  io/standard_input.cpp
  io/terminal.cpp
  io/value_text.cpp
  offline/build.cpp
  offline/inspect.cpp
  offline/repair.cpp
  offline/snapshot_maker.cpp
  offline/verify.cpp
  prompt/prompt.cpp
  prompt/stoppable.cpp
  prompt/words.cpp
  target/endpoint.cpp
  target/redis_port.cpp
  target/source.cpp
  target/target.cpp)
oneseek_target(oneseek_cli)
set_source_files_properties(arguments/command_line.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_compile_definitions(oneseek_cli PRIVATE ONESEEK_VERSION="${PROJECT_VERSION}")
target_link_libraries(oneseek_cli PRIVATE
  oneseek_check oneseek_client oneseek_dump oneseek_proto oneseek_records oneseek_storage CLI11::CLI11 PkgConfig::edit)

add_executable(oneseek main.cpp)
oneseek_target(oneseek)
target_link_libraries(oneseek PRIVATE oneseek_cli)
