#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "oneseek/result.h"
#include "storage/base/item.h"
#include "storage/base/space.h"
#include "storage/base/ticket.h"

namespace oneseek::storage {

class BucketCopies;
struct Entry;
struct Record;
struct View;

/// A store or snapshot at one instant. It is cheap to make, takes no shared lock, and belongs to
/// one thread at a time. It holds on to memory and files, so drop it soon, and before its source.
class Reader {
 public:
  using Visitor = std::function<bool(std::string_view key, const Item& item)>;

  Reader(std::shared_ptr<const View> view, Ticket horizon);

  /// Chooses the database of the calls that follow, which is 0 at first. It is under kMaxDatabases.
  void select(Database database) {
    if (database != database_) look_up(database);
  }
  [[nodiscard]] Database database() const { return database_; }
  /// Rising. No other database has a key, and some of these may have none.
  [[nodiscard]] std::vector<Database> databases() const;

  [[nodiscard]] Result<std::optional<Item>> get(std::string_view key, Fetch fetch = Fetch::value);
  /// The only question that a fingerprint snapshot answers.
  [[nodiscard]] Result<bool> contains(std::string_view key);
  /// Like `get` for each key, but several times as fast, because their cache misses overlap.
  [[nodiscard]] Result<> get_many(std::span<const std::string_view> keys,
                                  std::span<std::optional<Item>> items, Fetch fetch = Fetch::value);

  /// False if looking these keys up is likely to wait for the disk; then `load` them on another
  /// thread first. Next to free while the calling thread meets no major page faults.
  [[nodiscard]] bool cached(std::span<const std::string_view> keys);
  /// Brings what these keys need into the page cache, with one read for each, and waits for it.
  void load(std::span<const std::string_view> keys) const;

  /// Visits keys from `cursor` on, until `visit` returns false, and then the few that no cursor can
  /// tell from that one. Start at 0. Returns the next cursor, which is under 2^53, or 0 at the end.
  /// Any later Reader can go on from it: a key that exists throughout is visited exactly once.
  /// It also stops after about `max_records` records, live or dead, and so may visit no key.
  [[nodiscard]] Result<uint64_t> scan(uint64_t cursor, Fetch fetch, const Visitor& visit,
                                      size_t max_records = SIZE_MAX);
  /// Exact, and so it reads every table.
  [[nodiscard]] Result<uint64_t> count();

  /// The time against which this Reader judges expiries. Fixed at its first use.
  [[nodiscard]] int64_t now_ms();
  /// The newest write behind the answers since the last call. They may be shown to a client only
  /// once it is durable.
  [[nodiscard]] Ticket take_ticket();

 protected:
  /// For an answer that any write may have changed.
  void depend_on_everything();
  /// Selects the database, and finds its space as of `horizon_`.
  void look_up(Database database);

  std::shared_ptr<const View> view_;
  Ticket horizon_;  ///< Later writes are invisible.
  Ticket ticket_ = 0;
  Database database_ = 0;
  Space space_ = 0;
  Ticket space_map_ticket_ = 0;  ///< Every answer rests on it.

 private:
  [[nodiscard]] std::optional<Item> item_of(const Record& record);
  [[nodiscard]] std::optional<Item> item_of(const Entry& entry);
  [[nodiscard]] Result<> get_batch(std::span<const std::string_view> keys,
                                   std::span<std::optional<Item>> items, Fetch fetch);
  [[nodiscard]] bool probe(std::span<const std::string_view> keys);

  std::shared_ptr<BucketCopies> copies_;  ///< Null unless it has probed.
  std::optional<int64_t> now_ms_;
};

}  // namespace oneseek::storage
