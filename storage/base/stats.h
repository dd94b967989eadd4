#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "storage/base/space.h"

namespace oneseek::storage {

/// The chains of the memory table that takes writes.
struct ChainStats {
  uint64_t keys = 0;
  uint64_t buckets = 0;
  uint64_t longest_chain = 0;
  uint64_t redraws = 0;
  /// Buckets by chain length, among the first 65,536. The last entry counts longer chains too.
  std::array<uint64_t, 9> histogram{};
};

/// The shape of one FKS table file, or the sum over several.
struct TableStats {
  uint64_t tables = 0;
  uint64_t file_bytes = 0;
  uint64_t index_bytes = 0;  ///< Held in memory: block list, directories and filters.
  uint64_t records = 0;      ///< Old versions and deletions too.
  uint64_t expiring_records = 0;
  uint64_t raw_bytes = 0;  ///< Keys and values alone.
  uint64_t blocks = 0;
  uint64_t block_draws = 0;  ///< First-level functions tried, over all blocks.
  uint64_t buckets = 0;
  uint64_t empty_buckets = 0;
  uint64_t bucket_draws = 0;  ///< Second-level functions tried, over all buckets in use.
  uint64_t largest_bucket = 0;
  uint64_t sum_of_squares = 0;  ///< Of bucket sizes: the number of slots.
  uint64_t filter_bits = 0;

  TableStats& operator+=(const TableStats& other);
};

/// Estimates from a sample. They are exact while the database has up to about 2,000 records.
struct DatabaseStats {
  Database database = 0;
  uint64_t keys = 0;
  uint64_t expiring_keys = 0;
  uint64_t mean_ttl_ms = 0;  ///< Of those.
};

/// Counters run from when the store or snapshot was opened.
struct Stats {
  uint64_t keys_estimate = 0;            ///< In all databases.
  std::vector<DatabaseStats> databases;  ///< Those that may hold keys, rising.
  uint64_t disk_bytes = 0;               ///< Tables and logs.
  uint64_t backlog_bytes = 0;            ///< The part of those that is kept only for replicas.
  uint64_t memory_bytes = 0;             ///< Memory tables.
  uint64_t runs = 0;                     ///< The most tables that one lookup may consult.
  ChainStats chains;
  TableStats tables;
  uint64_t page_records = 0;  ///< Those of `tables.records` that are pages, and so no keys.

  uint64_t table_reads = 0;
  uint64_t filter_checks = 0;           ///< Every time a lookup asked a filter.
  uint64_t filter_false_positives = 0;  ///< It said "maybe", and the table lacked the key.
  uint64_t filter_rejections = 0;       ///< It said "no".

  uint64_t cache_bytes = 0;  ///< The size of the record cache.
  uint64_t cache_loads = 0;  ///< Reads of a table that have gone into it.

  uint64_t syncs = 0;
  uint64_t sync_time_us = 0;
  uint64_t flushes = 0;
  uint64_t merges = 0;
  uint64_t evictions = 0;
  uint64_t expirations = 0;          ///< Expired records that flushes and merges have dropped.
  uint64_t merge_backlog_bytes = 0;  ///< What flushes and merges that are due have yet to read.
  uint64_t log_bytes_written = 0;
  uint64_t table_bytes_written = 0;
};

}  // namespace oneseek::storage
