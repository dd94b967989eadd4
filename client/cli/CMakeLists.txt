find_package(CLI11 REQUIRED)
pkg_check_modules(edit REQUIRED IMPORTED_TARGET GLOBAL libedit)

add_subdirectory(records)

add_library(oneseek_cli STATIC
  bench/bench.cpp
  bench/dialect.cpp
  bench/load_generator.cpp
  command_line.cpp
  commands.cpp
  download.cpp
  import_export.cpp
  offline/build.cpp
  offline/inspect.cpp
  offline/repair.cpp
  offline/verify.cpp
  partial_file.cpp
  prompt.cpp
  quantities.cpp
  read_arguments.cpp
  read_commands.cpp
  snapshot_commands.cpp
  source.cpp
  standard_input.cpp
  store_commands.cpp
  target.cpp
  terminal.cpp
  words.cpp
  write_commands.cpp)
oneseek_target(oneseek_cli)
set_source_files_properties(command_line.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_compile_definitions(oneseek_cli PRIVATE ONESEEK_VERSION="${PROJECT_VERSION}")
target_link_libraries(oneseek_cli PRIVATE
  oneseek_check oneseek_client oneseek_proto oneseek_records oneseek_storage CLI11::CLI11 PkgConfig::edit)

add_executable(oneseek main.cpp)
oneseek_target(oneseek)
target_link_libraries(oneseek PRIVATE oneseek_cli)
