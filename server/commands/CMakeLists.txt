# What a command answers with. Scripts need no more of this folder.
add_library(oneseek_reply STATIC errors.cpp reply.cpp)
oneseek_target(oneseek_reply)
target_link_libraries(oneseek_reply PUBLIC oneseek_storage)

# What each command means, for every way in. It knows no protocol.
add_library(oneseek_commands STATIC
  blocking.cpp
  client_state.cpp
  command_queue.cpp
  command_table.cpp
  dispatch.cpp
  families/bitfields.cpp
  families/bitmaps.cpp
  families/client_kill.cpp
  families/combinations.cpp
  families/connection.cpp
  families/counters.cpp
  families/diagnostics.cpp
  families/dumps.cpp
  families/expiries.cpp
  families/hashes.cpp
  families/hyperloglogs.cpp
  families/keys.cpp
  families/keyspace.cpp
  families/lcs.cpp
  families/list_pops.cpp
  families/lists.cpp
  families/messages.cpp
  families/ranges.cpp
  families/reflection.cpp
  families/roles.cpp
  families/scripts.cpp
  families/sets.cpp
  families/settings.cpp
  families/sort.cpp
  families/sorted_ranges.cpp
  families/sorted_sets.cpp
  families/status.cpp
  families/streams/entries.cpp
  families/streams/groups.cpp
  families/streams/info.cpp
  families/streams/pending.cpp
  families/streams/reads.cpp
  families/streams/stream_words.cpp
  families/strings.cpp
  families/transactions.cpp
  floats.cpp
  manual.cpp
  monitor.cpp
  pushes.cpp
  role_info.cpp
  scan_options.cpp
  script_host.cpp
  waiting.cpp)
oneseek_target(oneseek_commands)
target_link_libraries(oneseek_commands PUBLIC oneseek_collections oneseek_feeding oneseek_reply oneseek_session
  PRIVATE oneseek_dump oneseek_log oneseek_scripts)
