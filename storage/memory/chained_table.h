#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "storage/base/stats.h"
#include "storage/memory/arena.h"

namespace oneseek::storage {

/// Finds a key's first entry in an arena, by separate chaining under a drawn universal function. It
/// holds at most one key a bucket on average, so a lookup expects to walk fewer than two entries.
/// One thread at a time inserts, and any number find, without locks.
class ChainedTable {
 public:
  /// `buckets` is a power of two.
  ChainedTable(const Arena& arena, Random& random, size_t buckets);

  /// Null if the key has no entry.
  [[nodiscard]] Entry* find(const HashedKey& key) const {
    // A hit is always right. A miss may come from following an entry while a rehash moved it to
    // another chain, so it stands only if no move overlapped the walk.
    const uint64_t moves = moves_.load(std::memory_order_acquire);
    if (Entry* entry = find_in(*current_.load(std::memory_order_acquire), key)) return entry;
    if (moves % kAtRest == 0 && moves_.load(std::memory_order_acquire) == moves) {
      return nullptr;
    }
    return find_during_rehash(key);
  }

  void prefetch_bucket(Place place) const {
    prefetch(&current_.load(std::memory_order_acquire)->of(chain_hash(place)));
  }

  /// The entry's key must be new to the table.
  void insert(EntryRef ref);

  [[nodiscard]] size_t keys() const { return keys_.load(std::memory_order_acquire); }
  [[nodiscard]] size_t memory_bytes() const { return bytes_.load(std::memory_order_relaxed); }
  [[nodiscard]] ChainStats stats() const;

 private:
  /// A bucket is one word: the chain's head, and above it one of 32 tag bits for each of the
  /// chain's keys. Most lookups of an absent key end at the tags, and touch no entry.
  struct Buckets {
    [[nodiscard]] std::atomic<uint64_t>& operator[](size_t i) const {
      return words.data<std::atomic<uint64_t>>()[i];
    }
    [[nodiscard]] std::atomic<uint64_t>& of(uint64_t hash) const {
      return (*this)[function.bucket(hash, count)];
    }
    MultiplyAddShift function;
    size_t count;
    ZeroedMemory words;
  };

  // `moves_` is a multiple of kAtRest except during a rehash, and odd while entries are moving.
  static constexpr uint64_t kAtRest = uint64_t{1} << 40;

  [[nodiscard]] static uint64_t tag_of(uint64_t hash) { return uint64_t{1} << (32 + hash % 32); }

  [[nodiscard]] Entry* find_in(const Buckets& buckets, const HashedKey& key) const {
    const uint64_t hash = chain_hash(key.place());
    const uint64_t bucket = buckets.of(hash).load(std::memory_order_acquire);
    if ((bucket & tag_of(hash)) == 0) return nullptr;
    for (auto ref = static_cast<EntryRef>(bucket); ref != 0;) {
      Entry& entry = (*arena_)[ref];
      // Equal keys have equal positions, so equal hashes then mean equal spaces.
      if (entry.hash == hash && entry.record().key == key.key) return &entry;
      ref = entry.next.load(std::memory_order_acquire);
    }
    return nullptr;
  }

  [[nodiscard]] Entry* find_during_rehash(const HashedKey& key) const;
  [[nodiscard]] size_t chain_length(uint64_t word) const;
  [[nodiscard]] Buckets* draw_buckets(size_t count);
  /// Returns the bucket's new word.
  uint64_t link(EntryRef ref);
  void start_rehash(size_t count);
  void move_some_buckets();

  const Arena* arena_;
  std::atomic<Buckets*> current_{nullptr};
  std::atomic<Buckets*> draining_{nullptr};
  std::atomic<uint64_t> moves_{0};

  // The writer's, on another cache line than what every lookup reads.
  alignas(kCacheLineBytes) Random* random_;
  std::vector<std::unique_ptr<Buckets>> arrays_;  ///< Old ones too: a reader may still be in one.
  size_t chain_limit_ = 0;
  size_t keys_before_redraw_ = 0;
  std::atomic<size_t> drained_{0};
  std::atomic<size_t> keys_{0};
  std::atomic<size_t> bytes_{0};
  std::atomic<size_t> longest_chain_{0};
  std::atomic<size_t> redraws_{0};
};

}  // namespace oneseek::storage
