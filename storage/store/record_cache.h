#pragma once

#include <array>
#include <atomic>
#include <mutex>
#include <optional>
#include <string_view>

#include "storage/base/stats.h"
#include "storage/hash/key_hasher.h"
#include "storage/system/cpu.h"
#include "storage/system/zeroed_memory.h"

namespace oneseek::storage {

/// The hot records of tables that do not fit in memory, where the page cache would spend 4 KiB on
/// each. Safe on any thread.
///
/// An entry says what one table has in the FKS slot of one position: some records, or none. A table
/// never changes, and no other gets its ID. So no entry can be stale, and writes, merges and
/// restores need not know of the cache. Entries of tables that are gone cool down and leave.
///
/// A hash picks an entry's *set*, one page that has its own little index and does its own evicting.
class RecordCache {
 public:
  static constexpr size_t kSetBytes = 4096;
  /// A longer slot is not kept. One record of any size fits.
  static constexpr size_t kMaxSlotBytes = 2200;

  struct Key {
    uint64_t table_id;
    Position position;
  };

  /// It starts with a size of 0.
  explicit RecordCache(size_t max_bytes) : max_sets_(max_bytes / kSetBytes) {}

  /// One thread at a time. It takes the memory or gives it back at once, and loses only the share
  /// of the entries by which the size changes.
  [[nodiscard]] Result<> resize(size_t size_bytes);
  [[nodiscard]] size_t size_bytes() const {
    return sets_.load(std::memory_order_relaxed) * kSetBytes;
  }

  void prefetch_set(Key key) const;
  /// Copies a slot to `out`, which has room for kMaxSlotBytes. Only a `use` makes it hotter.
  [[nodiscard]] std::optional<std::string_view> peek(Key key, char* out) {
    return find(key, out, 0);
  }
  [[nodiscard]] std::optional<std::string_view> use(Key key, char* out) {
    return find(key, out, 1);
  }
  void add(Key key, std::string_view slot);

  void report(Stats& stats) const {
    stats.cache_bytes = size_bytes();
    stats.cache_loads = added_;
  }
  /// About how much room all the entries that were ever added would take.
  [[nodiscard]] uint64_t added_bytes() const { return added_bytes_; }

 private:
  class Set;
  struct alignas(kCacheLineBytes) Stripe {
    std::mutex mutex;
  };

  [[nodiscard]] std::optional<std::string_view> find(Key key, char* out, unsigned warmth);
  /// The key's set, with `lock` held. Null if the cache has no room for it.
  [[nodiscard]] Set* lock_set(uint64_t hash, std::unique_lock<std::mutex>& lock);

  const size_t max_sets_;
  ZeroedMemory memory_;  ///< Reserved at the first use.
  std::atomic<size_t> sets_{0};
  std::array<Stripe, 256> stripes_;
  std::atomic<uint64_t> added_{0};
  std::atomic<uint64_t> added_bytes_{0};
};

}  // namespace oneseek::storage
