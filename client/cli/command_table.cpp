#include "client/cli/command_table.h"

namespace oneseek::cli {

std::span<const CommandRow> all_commands() {
  static constexpr CommandRow kRows[] = {
      {"ping", "See whether the server answers", make_ping},
      {"get", "Print a key's value", make_get},
      {"mget", "Print several values, one a line", make_mget},
      {"exists", "See whether a key exists", make_exists},
      {"set", "Store a value", make_set},
      {"del", "Delete keys", make_del},
      {"incr", "Add to a counter, and print it", make_incr},
      {"expire", "Give a key a time to live", make_expire},
      {"persist", "Take a key's expiry away", make_persist},
      {"ttl", "Print the seconds that a key has left", make_ttl},
      {"scan", "Print the keys, one a line", make_scan},
      {"call", "Run any Redis command, and print its reply", make_call},
      {"count", "Print the exact number of keys", make_count},
      {"stats", "Print the store's figures, beside what theory predicts", make_stats},
      {"compact", "Merge everything into disk tables", make_compact},
      {"import", "Store the records of a file", make_import},
      {"export", "Print every record, by default as JSON Lines", make_export},
      {"replicate", "Follow a running Redis or Valkey, or show how that is going", make_replicate},
      {"promote", "Stop following, and take writes", make_promote},
      {"bench", "Measure throughput and latency", make_bench},
      {"snapshot create", "Copy the live data at one instant", make_snapshot_create},
      {"snapshot list", "List the server's snapshots", make_snapshot_list},
      {"snapshot delete", "Delete a snapshot and its previous version", make_snapshot_delete},
      {"snapshot pull", "Download a snapshot", make_snapshot_pull},
      {"snapshot push", "Upload a snapshot file, and switch a name to it", make_snapshot_push},
      {"snapshot rollback", "Switch a name back to its previous version", make_snapshot_rollback},
      {"snapshot restore", "Replace the live data with a snapshot", make_snapshot_restore},
      {"build", "Make a snapshot file from a file of records, with no server", make_build},
      {"inspect", "Describe a snapshot file, beside what theory predicts", make_inspect},
      {"verify", "Check every byte of a snapshot file or of a stopped store", make_verify},
      {"repair", "Save what is readable of a stopped store into a new folder", make_repair},
  };
  return kRows;
}

}  // namespace oneseek::cli
