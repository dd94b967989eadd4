# A store on a simulated disk. The fuzzers use it too.
add_library(oneseek_simulated STATIC
  simulated_disk.cpp simulated_file.cpp simulated_link.cpp simulated_store.cpp)
oneseek_target(oneseek_simulated)
target_link_libraries(oneseek_simulated PUBLIC oneseek_replicas)

add_library(oneseek_simulation STATIC
  model.cpp
  random_run.cpp
  sample_store.cpp
  simulation.cpp
  simulation_snapshots.cpp
  simulation_writes.cpp)
oneseek_target(oneseek_simulation)
target_link_libraries(oneseek_simulation PUBLIC oneseek_simulated oneseek_check)

add_library(oneseek_cluster STATIC
  cluster/cluster.cpp
  cluster/cluster_checks.cpp
  cluster/cluster_clients.cpp
  cluster/cluster_links.cpp
  cluster/cluster_nodes.cpp
  cluster/cluster_roles.cpp
  cluster/cluster_run.cpp
  cluster/version_tree.cpp
  collection_workload.cpp)
oneseek_target(oneseek_cluster)
target_link_libraries(oneseek_cluster PUBLIC oneseek_collections oneseek_simulated)
# Its time goes to the engine, so optimizing it further would cost more than it saves.
target_compile_options(oneseek_cluster PRIVATE -O1)

add_executable(oneseek_simulate simulate_main.cpp)
oneseek_target(oneseek_simulate)
target_link_libraries(oneseek_simulate PRIVATE oneseek_cluster oneseek_simulation)

oneseek_test(simulation_test
  SOURCES compression_test.cpp damage_test.cpp disk_limit_test.cpp golden_test.cpp
          key_pattern_test.cpp lost_files_test.cpp
          simulated_disk_test.cpp snapshot_file_test.cpp space_test.cpp sweep_test.cpp
  LIBRARIES oneseek_simulation)
target_compile_definitions(simulation_test
  PRIVATE ONESEEK_GOLDEN_FOLDER="${CMAKE_CURRENT_SOURCE_DIR}/golden")

oneseek_test(threaded_simulation_test
  SOURCES threaded_test.cpp LIBRARIES oneseek_simulated LABELS threaded)

find_package(rapidcheck REQUIRED)
oneseek_test(property_test SOURCES property_test.cpp LIBRARIES oneseek_simulated rapidcheck)

oneseek_test(collections_crash_test
  SOURCES collections_crash_test.cpp LIBRARIES oneseek_cluster)

oneseek_test(cluster_test SOURCES cluster/cluster_test.cpp LIBRARIES oneseek_cluster)
