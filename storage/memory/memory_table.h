#pragma once

#include <array>
#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <vector>

#include "storage/hash/key_sample.h"
#include "storage/memory/chained_table.h"

namespace oneseek::storage {

/// The newest writes, each with its sequence number. A reader names a horizon and sees the table as
/// it was after that write, so a transaction becomes visible all at once, by one atomic store.
/// One thread at a time writes, and any number read.
class MemoryTable {
 public:
  struct OrderedKey {
    Position position;
    EntryRef first;
    Space space;

    [[nodiscard]] Place place() const { return {space, position}; }
  };
  using OrderedKeys = std::shared_ptr<const std::vector<OrderedKey>>;

  /// It can take `capacity_bytes` of entries, and expects about `expected_bytes`. Tables that share
  /// `spare` must have the same capacity.
  MemoryTable(const KeyHasher& hasher, Random& random, size_t capacity_bytes, size_t expected_bytes,
              size_t expected_keys, std::shared_ptr<SpareMemory> spare = nullptr);

  // For the writer.

  void add(const HashedKey& key, Ticket sequence, const Record& record);
  /// Makes all that was added so far the log's to write.
  void commit(Ticket last) {
    last_committed_ = last;
    committed_end_.store(arena_.end(), std::memory_order_release);
  }
  /// Undoes all that was added since the last commit.
  void abort();

  /// Zero if there is none. Also for any thread once the table is frozen.
  [[nodiscard]] Ticket last_committed() const { return last_committed_; }

  // For any thread.

  /// Hides every write after `sequence` for good, because the log failed to take it.
  void cut_off_after(Ticket sequence) { cutoff_ = sequence; }

  /// The write that decides what the key holds. Null if there is none.
  [[nodiscard]] const Entry* find(const HashedKey& key, Ticket horizon) const {
    const Entry* first = chains_.find(key);
    return first == nullptr ? nullptr : deciding_entry(*first, horizon);
  }
  /// The same, given the key's first entry.
  [[nodiscard]] const Entry* deciding_entry(const Entry& first, Ticket horizon) const {
    return newest_visible(first.newest, horizon);
  }
  /// The newest change of the space map. Null if there is none.
  [[nodiscard]] const Entry* find_space_map(Ticket horizon) const {
    return newest_visible(last_space_map_, horizon);
  }
  /// The same for the role.
  [[nodiscard]] const Entry* find_role(Ticket horizon) const {
    return newest_visible(last_role_, horizon);
  }
  /// The last write that a reader can see here, or zero.
  [[nodiscard]] Ticket last_visible(Ticket horizon) const {
    return empty() ? 0 : std::min(horizon, cutoff_.load());
  }
  void prefetch_bucket(Place place) const { chains_.prefetch_bucket(place); }

  /// Every key, in two lists that are each in order of (place, key). The order is worked out on
  /// demand and kept, so that a page of a scan pays only for the keys added since the page before.
  [[nodiscard]] std::array<OrderedKeys, 2> ordered_keys() const;

  struct Sampled {
    uint64_t rank;
    EntryRef first;
  };
  /// The keys of one space.
  struct Sample {
    KeySample<Sampled> lowest;
    uint64_t keys = 0;
  };
  [[nodiscard]] Sample sample(Space space) const;
  [[nodiscard]] bool has_keys_in(Space space) const;

  [[nodiscard]] const Arena& arena() const { return arena_; }
  [[nodiscard]] EntryRef committed_end() const {
    return committed_end_.load(std::memory_order_acquire);
  }
  [[nodiscard]] bool empty() const { return arena_.size_bytes() == 0; }
  [[nodiscard]] size_t keys() const { return chains_.keys(); }
  /// With its list of keys twice: a flush sorts a copy.
  [[nodiscard]] size_t memory_bytes() const {
    return arena_.size_bytes() + chains_.memory_bytes() + 2 * keys() * sizeof(OrderedKey);
  }
  [[nodiscard]] ChainStats chain_stats() const { return chains_.stats(); }

 private:
  struct GrowingSample {
    KeySample<Sampled> lowest;
    std::atomic<uint64_t> keys{0};
  };

  [[nodiscard]] const Entry* newest_visible(const std::atomic<EntryRef>& newest,
                                            Ticket horizon) const;
  void add_to_sample(const HashedKey& key, EntryRef first);
  [[nodiscard]] std::atomic<EntryRef>& newest_state(const Record& record) {
    return record.is_space_map() ? last_space_map_ : last_role_;
  }

  std::atomic<EntryRef> last_space_map_{0};
  std::atomic<EntryRef> last_role_{0};
  std::atomic<Ticket> cutoff_{kLastTicket};
  KeyHasher hasher_;
  Arena arena_;
  ChainedTable chains_;
  ZeroedMemory keys_;  ///< An OrderedKey for each key, in the order in which they came.
  std::atomic<EntryRef> committed_end_{Arena::kFirst};
  Ticket last_committed_ = 0;

  mutable std::mutex sample_mutex_;  ///< The writer takes it only to change what others copy.
  std::map<Space, GrowingSample> samples_;

  mutable std::mutex order_mutex_;
  mutable std::array<OrderedKeys, 2> ordered_;  ///< Most keys, and the recent ones.
};

}  // namespace oneseek::storage
