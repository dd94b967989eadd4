add_library(oneseek_collections STATIC
  bitmap.cpp
  cell.cpp
  collection.cpp
  combination.cpp
  copy.cpp
  editable_string.cpp
  hash.cpp
  hash_table.cpp
  hyperloglog/hyperloglog.cpp
  hyperloglog/registers.cpp
  hyperloglog/runs.cpp
  list.cpp
  piece_maker.cpp
  rows.cpp
  sorted_set.cpp
  stream/consumer_groups.cpp
  stream/stream.cpp
  stream/stream_id.cpp
  stream/stream_rows.cpp
  transfer.cpp
  tree.cpp
  tree_edits.cpp)
oneseek_target(oneseek_collections)
target_link_libraries(oneseek_collections PUBLIC oneseek_storage)
