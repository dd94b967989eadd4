find_package(benchmark REQUIRED)
pkg_check_modules(cdb REQUIRED IMPORTED_TARGET libcdb)
pkg_check_modules(lmdb REQUIRED IMPORTED_TARGET lmdb)
pkg_check_modules(rocksdb REQUIRED rocksdb)

add_custom_target(benchmarks)

# bench_program(NAME SOURCES file... LIBRARIES target...)
# A program that run.py starts, from sources in programs/.
function(bench_program name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
  list(TRANSFORM arg_SOURCES PREPEND programs/)
  add_executable(${name} EXCLUDE_FROM_ALL ${arg_SOURCES})
  oneseek_target(${name})
  target_link_libraries(${name} PRIVATE fmt::fmt ${arg_LIBRARIES})
  add_dependencies(benchmarks ${name})
endfunction()

bench_program(bench_records SOURCES records.cpp)
bench_program(bench_hashes SOURCES hashes.cpp LIBRARIES oneseek_storage benchmark::benchmark)
bench_program(bench_static_files SOURCES static_files.cpp
  LIBRARIES oneseek_snapshot oneseek_storage PkgConfig::cdb PkgConfig::lmdb)
# Only RocksDB's libraries: its compiler flags would choose an older C++.
bench_program(bench_embedded SOURCES embedded_store.cpp embedded_oneseek.cpp embedded_rocksdb.cpp
  LIBRARIES oneseek_storage ${rocksdb_LINK_LIBRARIES})
bench_program(bench_memcached_load SOURCES memcached_load.cpp LIBRARIES oneseek_cli)
bench_program(bench_replica_reads SOURCES replica_reads.cpp LIBRARIES oneseek_client)
