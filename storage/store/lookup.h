#pragma once

#include <span>

#include "storage/memory/memory_table.h"
#include "storage/store/copies.h"
#include "storage/store/view.h"

namespace oneseek::storage {

using RunSpan = std::span<const std::shared_ptr<const Run>>;

/// The write in the view's memory tables that decides what the key holds. Null if there is none.
[[nodiscard]] inline const Entry* find_in_memory(const View& view, const HashedKey& key,
                                                 Ticket horizon) {
  for (const auto& table : view.memory) {
    if (const Entry* entry = table->find(key, horizon)) return entry;
  }
  return nullptr;
}

/// A key's newest record in some runs.
struct TableHit {
  const Table* table = nullptr;  ///< Null if none of them has the key.
  Record record;
};

/// The value is left for Table::load_value.
[[nodiscard]] Result<> find_in_runs(RunSpan runs, const HashedKey& key, TableHit& hit,
                                    ReadCounters::Tally& tally, Copies* copies = nullptr);

/// The most keys that `find_all_in_runs` takes. Their cache misses overlap, and all that is
/// prefetched for them still fits the first-level cache.
inline constexpr size_t kLookupBatch = 32;

/// The same as `find_in_runs` for each key.
[[nodiscard]] Result<> find_all_in_runs(RunSpan runs, std::span<const HashedKey> keys,
                                        std::span<TableHit> hits, ReadCounters::Tally& tally);

/// Its steps but the last, which would read the records.
void prefetch_records(RunSpan runs, std::span<const HashedKey> keys);

/// Calls `visit(table, bucket)` for each bucket that the filters cannot rule out, newest first,
/// until it returns false. It touches nothing on disk itself.
template <typename Visit>
void for_each_candidate(RunSpan runs, const HashedKey& key, Visit visit) {
  for (const auto& run : runs) {
    const Table* table = run->table_for(key);
    if (table == nullptr) continue;
    const size_t block = table->block_of(key.position);
    if (table->filter_line(block, key).may_contain(key.filter_bits) &&
        !visit(*table, table->bucket_at(block, table->directory_entry(block, key.position)))) {
      return;
    }
  }
}

}  // namespace oneseek::storage
