#pragma once

#include <atomic>
#include <deque>
#include <span>
#include <vector>

#include "storage/store/store.h"

namespace oneseek::storage {

/// Keeps the live data within DiskLimit::keep_bytes, by deleting the keys that are read least.
/// Expired keys are garbage already, so they go before any of those. An eviction is an ordinary
/// logged deletion. It is a part of Maintenance, and runs under its lock.
class Evictor {
 public:
  Evictor(const Options& options, Store& store);

  /// Evicts a batch of keys if that is due, and memory has room. Returns whether it did. The runs
  /// hold the writes up to `flushed`.
  [[nodiscard]] bool step(Ticket flushed);
  /// Tells it that this much has been flushed.
  void note_flush(uint64_t size_bytes) { unweighed_bytes_ += size_bytes; }
  /// Tells it that the runs have been replaced.
  void reset() { unweighed_bytes_ = store_->disk_limit.keep_bytes(); }
  /// Any thread.
  [[nodiscard]] uint64_t evictions() const { return evictions_; }

 private:
  struct Candidate {
    HashedKey key;
    uint64_t size_bytes;
    unsigned reads;
    uint64_t run_bytes;  ///< The larger a run, the older its records.
  };
  struct Batch {
    Ticket last;
    uint64_t size_bytes;
  };

  void update_excess(const View& view, Ticket flushed);
  /// The coldest quarter of some thousands of live keys, the coldest first.
  [[nodiscard]] std::vector<Candidate> choose(const Store::Instant& now);
  /// Adds the first live keys in [first, end).
  void gather(const Store::Instant& now, Place first, Place end,
              std::vector<Candidate>& candidates) const;
  /// Takes some victims off the front, and deletes them as one transaction.
  void evict_some(const Store::Turn& turn, std::span<const Candidate>& victims);
  void set_excess(uint64_t size_bytes);

  const Options* options_;
  Store* store_;
  SeededRandom sampling_;
  uint64_t offset_ = 0;  ///< Where the last search began, as a fraction of 2^64.
  uint64_t excess_bytes_ = 0;
  uint64_t unweighed_bytes_ = 0;
  uint64_t evicted_since_halving_bytes_ = 0;
  std::deque<Batch> unflushed_;
  std::atomic<uint64_t> evictions_{0};
};

}  // namespace oneseek::storage
