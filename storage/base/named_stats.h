#pragma once

#include <map>
#include <string>

#include "storage/base/limits.h"
#include "storage/base/stats.h"

namespace oneseek::storage {

[[nodiscard]] inline std::string database_stat(Database database, std::string_view figure) {
  return "db" + std::to_string(database) + "_" + std::string(figure);
}

/// The databases that may hold keys, rising, by the names of a source's stats. The first release
/// names none.
[[nodiscard]] inline std::vector<Database> databases_named_in(
    const std::map<std::string, uint64_t>& numbers) {
  std::vector<Database> databases;
  for (Database database = 0; database < kMaxDatabases; ++database) {
    if (numbers.contains(database_stat(database, "keys"))) databases.push_back(database);
  }
  return databases;
}

/// Calls `visit(name, number)` for every field of `stats`, by reference, under the name that it has
/// in the protocol and in `oneseek stats --json`. Scripts rely on these names.
template <typename MaybeConstStats, typename Visitor>
void for_each_stat(MaybeConstStats& stats, const Visitor& visit) {
  visit("keys_estimate", stats.keys_estimate);
  for (auto& database : stats.databases) {
    visit(database_stat(database.database, "keys"), database.keys);
    visit(database_stat(database.database, "expiring_keys"), database.expiring_keys);
    visit(database_stat(database.database, "mean_ttl_ms"), database.mean_ttl_ms);
  }
  visit("disk_bytes", stats.disk_bytes);
  visit("memory_bytes", stats.memory_bytes);
  visit("runs", stats.runs);

  visit("chain_keys", stats.chains.keys);
  visit("chain_buckets", stats.chains.buckets);
  visit("longest_chain", stats.chains.longest_chain);
  visit("chain_redraws", stats.chains.redraws);
  for (size_t length = 0; length < stats.chains.histogram.size(); ++length) {
    visit("chains_of_length_" + std::to_string(length), stats.chains.histogram[length]);
  }

  visit("tables", stats.tables.tables);
  visit("table_bytes", stats.tables.file_bytes);
  visit("index_bytes", stats.tables.index_bytes);
  visit("records", stats.tables.records);
  visit("page_records", stats.page_records);
  visit("expiring_records", stats.tables.expiring_records);
  visit("raw_bytes", stats.tables.raw_bytes);
  visit("blocks", stats.tables.blocks);
  visit("block_draws", stats.tables.block_draws);
  visit("buckets", stats.tables.buckets);
  visit("empty_buckets", stats.tables.empty_buckets);
  visit("bucket_draws", stats.tables.bucket_draws);
  visit("largest_bucket", stats.tables.largest_bucket);
  visit("sum_of_squares", stats.tables.sum_of_squares);
  visit("filter_bits", stats.tables.filter_bits);

  visit("table_reads", stats.table_reads);
  visit("filter_checks", stats.filter_checks);
  visit("filter_false_positives", stats.filter_false_positives);
  visit("filter_rejections", stats.filter_rejections);

  visit("cache_bytes", stats.cache_bytes);
  visit("cache_loads", stats.cache_loads);

  visit("syncs", stats.syncs);
  visit("sync_time_us", stats.sync_time_us);
  visit("flushes", stats.flushes);
  visit("merges", stats.merges);
  visit("evictions", stats.evictions);
  visit("expirations", stats.expirations);
  visit("merge_backlog_bytes", stats.merge_backlog_bytes);
  visit("log_bytes_written", stats.log_bytes_written);
  visit("table_bytes_written", stats.table_bytes_written);
}

}  // namespace oneseek::storage
