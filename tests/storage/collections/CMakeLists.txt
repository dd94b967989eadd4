oneseek_test(collections_test
  SOURCES editable_string_test.cpp hash_table_test.cpp list_test.cpp pages_test.cpp
          sorted_set_test.cpp stream_test.cpp tree_test.cpp
  LIBRARIES oneseek_collections)
