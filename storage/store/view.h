#pragma once

#include <array>
#include <atomic>
#include <functional>
#include <memory>
#include <vector>

#include "storage/base/role.h"
#include "storage/base/space_map.h"
#include "storage/store/read_sketch.h"
#include "storage/store/run.h"
#include "storage/store/unconfirmed.h"
#include "storage/system/clock.h"

namespace oneseek::storage {

class MemoryTable;
class RecordCache;

/// A set that can only say whether it may hold a key.
class Membership {
 public:
  virtual ~Membership() = default;
  [[nodiscard]] virtual Result<bool> contains(Position position) const = 0;

  /// Copies a range of a file to `out`, or gives up by returning false.
  using Copy =
      std::function<bool(const MappedFile& file, uint64_t offset, uint64_t size_bytes, char* out)>;
  /// Goes through what `contains` will read by way of `copy`, and touches no mapping.
  virtual void follow_lookup(Position position, const Copy& copy) const = 0;
};

/// What lookups did. Each thread counts on a cache line of its own, with no atomic addition; past
/// kThreadStripes threads some share a line, and may lose a count.
class ReadCounters {
 public:
  static constexpr size_t kThreadStripes = 64;

  struct Tally {
    uint64_t rejections = 0;
    uint64_t false_positives = 0;
    uint64_t hits = 0;
  };

  void add(const Tally& tally) {
    Stripe& stripe = stripes_[thread_number() % kThreadStripes];
    bump(stripe.rejections, tally.rejections);
    bump(stripe.false_positives, tally.false_positives);
    bump(stripe.hits, tally.hits);
  }
  void report(Stats& stats) const;

 private:
  struct alignas(kCacheLineBytes) Stripe {
    std::atomic<uint64_t> rejections, false_positives, hits;
  };

  static void bump(std::atomic<uint64_t>& counter, uint64_t by) {
    counter.store(counter.load(std::memory_order_relaxed) + by, std::memory_order_relaxed);
  }

  std::array<Stripe, kThreadStripes> stripes_{};
};

/// What a Reader reads: a store between two changes of its structure, or a snapshot. It never
/// changes, though its first memory table takes writes.
struct View {
  KeyHasher hasher;
  std::vector<std::shared_ptr<MemoryTable>> memory;  ///< Newest first, and newer than any run.
  Runs runs;
  SpaceMap spaces;   ///< As of the runs. A write in memory may replace it.
  std::string role;  ///< Encoded, and likewise.
  std::shared_ptr<const Membership> membership;  ///< A fingerprint snapshot has only this.
  const Clock* clock = &system_clock();
  std::shared_ptr<ReadCounters> counters = std::make_shared<ReadCounters>();
  RecordCache* cache = nullptr;
  std::shared_ptr<ReadSketch> sketch;              ///< Only a store that evicts has one.
  std::shared_ptr<const Unconfirmed> unconfirmed;  ///< Of the runs. Most often null.
  /// A replica has all that its primary wrote before `ms`, on that primary's clock. It holds only
  /// under the role with that mark.
  struct PrimaryTime {
    Mark role;
    int64_t ms = 0;
  } primary_time;

  /// `number` names the file, if it is one of a store's.
  [[nodiscard]] static View of_snapshot(const Tables& file, uint64_t number = 0);

  struct EncodedState {
    std::string_view bytes;
    Ticket ticket;  ///< The write that made it, or zero.
  };
  /// The map in force after the write `horizon`.
  [[nodiscard]] EncodedState encoded_spaces_at(Ticket horizon) const;
  [[nodiscard]] SpaceMap spaces_at(Ticket horizon) const;
  [[nodiscard]] EncodedState encoded_role_at(Ticket horizon) const;
  [[nodiscard]] Role role_at(Ticket horizon) const {
    return Role::decode(encoded_role_at(horizon).bytes);
  }

  /// The records in the runs that expire at this time or before may be dropped.
  [[nodiscard]] int64_t reclaim_until_ms() const;

  /// All of Stats that follows from the tables and the counters, as of the write `horizon`.
  [[nodiscard]] Stats stats(Ticket horizon = 0) const;
};

}  // namespace oneseek::storage
