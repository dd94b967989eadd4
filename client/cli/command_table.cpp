#include "client/cli/command_table.h"

namespace oneseek::cli {

std::span<const CommandRow> all_commands() {
  static constexpr CommandRow kRows[] = {
      {"ping", "See whether the server answers", make_ping, "--wait 30s"},
      {"get", "Print a key's value", make_get, "colour"},
      {"mget", "Print several values, one a line", make_mget, "colour size"},
      {"exists", "See whether a key exists", make_exists, "colour"},
      {"set", "Store a value", make_set, "colour blue --ttl 90s"},
      {"del", "Delete keys", make_del, "--match 'session:*'"},
      {"incr", "Add to a counter, and print it", make_incr, "visits 10"},
      {"expire", "Give a key a time to live", make_expire, "colour 1h30m"},
      {"persist", "Take a key's expiry away", make_persist, "colour"},
      {"ttl", "Print the seconds that a key has left", make_ttl, "colour --ms"},
      {"scan", "Print the keys, one a line", make_scan, "--match 'user:*'"},
      {"call", "Run any Redis command, and print its reply", make_call, "hset user:7 name Ann"},
      {"count", "Print the exact number of keys", make_count, "--db 2"},
      {"stats", "Print the store's figures, beside what theory predicts", make_stats, "--json"},
      {"compact", "Merge everything into disk tables", make_compact, ""},
      {"import", "Store the records of a file", make_import,
       "prices.csv.gz --key sku --value price"},
      {"export", "Print every record, by default as JSON Lines", make_export,
       "--match 'user:*' --format csv"},
      {"replicate", "Follow a oneseek, Redis or Valkey, or show the role and the lag",
       make_replicate, "10.0.0.5:6379"},
      {"promote", "Stop following, and take writes", make_promote, ""},
      {"bench", "Measure throughput and latency", make_bench, "--fill --keys 1000000 -P 32"},
      {"snapshot create", "Copy the live data at one instant", make_snapshot_create, "monday"},
      {"snapshot list", "List the server's snapshots", make_snapshot_list, ""},
      {"snapshot delete", "Delete a snapshot and its previous version", make_snapshot_delete,
       "monday"},
      {"snapshot pull", "Download a snapshot", make_snapshot_pull, "monday monday.snapshot"},
      {"snapshot push", "Upload a snapshot file, and switch a name to it", make_snapshot_push,
       "prices prices.snapshot"},
      {"snapshot rollback", "Switch a name back to its previous version", make_snapshot_rollback,
       "prices"},
      {"snapshot restore", "Replace the live data with a snapshot", make_snapshot_restore,
       "monday --yes"},
      {"build", "Make a snapshot file from a file of records, with no server", make_build,
       "prices.csv --key sku -o prices.snapshot"},
      {"inspect", "Describe a snapshot file, beside what theory predicts", make_inspect,
       "prices.snapshot"},
      {"verify", "Check every byte of a snapshot file or of a stopped store", make_verify,
       "prices.snapshot"},
      {"repair", "Save what is readable of a stopped store into a new folder", make_repair,
       "data -o data-repaired"},
  };
  return kRows;
}

}  // namespace oneseek::cli
