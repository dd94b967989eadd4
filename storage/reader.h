#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "oneseek/result.h"
#include "storage/base/item.h"
#include "storage/base/role.h"
#include "storage/base/space.h"
#include "storage/base/ticket.h"
#include "storage/page.h"

namespace oneseek::storage {

class Copies;
class RecordCache;
class Table;
struct ColdBucket;
struct Entry;
struct HashedKey;
struct Record;
struct TableHit;
struct View;

/// An item as `Fetch::stored` shows it, but a plain string's bytes may not have been checked yet.
/// Take them from `Reader::range_of`.
struct LazyItem {
  Item item;
  const Table* table = nullptr;  ///< Null if they have been.
  uint32_t checksum = 0;
};

/// A store or snapshot at one instant. It is cheap to make, takes no shared lock, and belongs to
/// one thread at a time. It holds on to memory and files, so drop it soon, and before its source.
class Reader {
 public:
  using Visitor = std::function<bool(std::string_view key, const Item& item)>;

  Reader(std::shared_ptr<const View> view, Ticket horizon);

  /// Chooses the database of the calls that follow, which is 0 at first. It is under kMaxDatabases,
  /// or is what `staged` makes of such a number.
  void select(Database database) {
    if (database != database_) look_up(database);
  }
  [[nodiscard]] Database database() const { return database_; }
  /// Rising. No other database has a key, and some of these may have none.
  [[nodiscard]] std::vector<Database> databases() const;
  /// Its note lasts as long as the Reader.
  [[nodiscard]] Role role();

  [[nodiscard]] Result<std::optional<Item>> get(std::string_view key, Fetch fetch = Fetch::value);
  /// The only question that a fingerprint snapshot answers.
  [[nodiscard]] Result<bool> contains(std::string_view key);
  /// Like `get` for each key, but several times as fast, because their cache misses overlap.
  [[nodiscard]] Result<> get_many(std::span<const std::string_view> keys,
                                  std::span<std::optional<Item>> items, Fetch fetch = Fetch::value);

  /// Lets the cache misses of coming lookups of up to 32 keys overlap, in this Reader or another.
  void expect_reads(std::span<const std::string_view> keys) const;

  /// For work that needs little of a value, however large that is.
  [[nodiscard]] Result<std::optional<LazyItem>> get_lazily(std::string_view key);
  /// As much of this range as the value has. Only its first range costs in proportion to the value.
  [[nodiscard]] Result<std::string_view> range_of(const LazyItem& lazy, size_t offset,
                                                  size_t size_bytes);

  /// The size of the record that holds `item` under `key`. A table's index adds a few bytes.
  [[nodiscard]] size_t record_bytes(std::string_view key, const Item& item) const;

  /// False if looking these keys up is likely to wait for the disk; then `load` them on another
  /// thread first. Next to free while the calling thread meets no major page faults.
  /// With `wanted`, it starts no read that could bypass the page cache, and leaves those there.
  [[nodiscard]] bool cached(std::span<const std::string_view> keys,
                            std::vector<ColdBucket>* wanted = nullptr) {
    return cached_in(space_, keys, wanted);
  }
  /// Brings what these keys need into memory, with one read for each, and waits for it.
  void load(std::span<const std::string_view> keys) const { load_in(space_, keys); }

  /// Visits keys from `cursor` on, until `visit` returns false, and then the few that no cursor can
  /// tell from that one. Start at 0. Returns the next cursor, which is under 2^53, or 0 at the end.
  /// Any later Reader can go on from it: a key that exists throughout is visited exactly once.
  /// An item's value lasts only through its visit.
  /// It also stops after about `max_records` records, live or dead, and so may visit no key.
  [[nodiscard]] Result<uint64_t> scan(uint64_t cursor, Fetch fetch, const Visitor& visit,
                                      size_t max_records = SIZE_MAX);
  /// Exact, and so it reads every table.
  [[nodiscard]] Result<uint64_t> count();

  /// The size of the tables, and of the part of them that the record cache can stand in for.
  struct Extent {
    uint64_t table_bytes = 0;
    uint64_t cacheable_bytes = 0;
  };
  [[nodiscard]] Extent extent() const;

  /// A page of a collection in the selected database. Its bytes last until the page is written.
  [[nodiscard]] Result<std::optional<std::string_view>> get_page(const PageId& id);

  // A thread that serves many clients must neither wait for the disk nor work for long, and how
  // many pages a request needs shows only on the way. So its Reader gives up, and says why.

  struct Interruption {
    /// If set, `load` this page elsewhere and start again. If not, the work is too long.
    std::optional<std::string> cold_page;
    Space space = 0;
  };
  /// From now on, it fails with `unavailable` at a cold page, or after the work of so many pages.
  /// With nothing, it is patient again.
  void hurry(std::optional<uint64_t> pages) {
    pages_left_ = pages;
    interruption_.reset();
  }
  /// Counts other work that is worth so many pages, of which each takes about a microsecond.
  [[nodiscard]] Result<> spend(uint64_t pages);
  [[nodiscard]] const std::optional<Interruption>& interruption() const { return interruption_; }
  void load(const Interruption& interruption) const;

  /// The time against which this Reader judges expiries. Fixed at its first use.
  [[nodiscard]] int64_t now_ms();
  /// A key is gone if it expires at this time or before: `now_ms`, or 0 for a primary's writes.
  [[nodiscard]] int64_t expired_until_ms() { return for_primary_ ? 0 : now_ms(); }
  /// The newest write behind the answers since the last call. They may be shown to a client only
  /// once it is durable.
  [[nodiscard]] Ticket take_ticket();

 protected:
  struct PageHash {
    size_t operator()(const std::pair<Space, PageId>& page) const;
  };
  /// What a transaction has made of pages, and will write as it commits. Nothing is a deletion.
  using ChangedPages =
      std::unordered_map<std::pair<Space, PageId>, std::optional<std::string>, PageHash>;

  /// For an answer that any write may have changed.
  void depend_on_everything();
  /// Selects the database, and finds its space as of `horizon_`.
  void look_up(Database database);
  /// Before the first lookup. A cache that is null or has no room is left alone.
  void use_cache(RecordCache* cache);

  std::shared_ptr<const View> view_;
  Ticket horizon_;  ///< Later writes are invisible.
  Ticket ticket_ = 0;
  Database database_ = 0;
  Space space_ = 0;
  Ticket space_map_ticket_ = 0;  ///< Every answer rests on it.
  std::shared_ptr<ChangedPages> changed_pages_;
  bool for_primary_ = false;

 private:
  void depend_on_runs(const HashedKey& key);
  [[nodiscard]] std::optional<Item> item_of(const Record& record);
  [[nodiscard]] std::optional<Item> item_of(const Entry& entry);
  [[nodiscard]] Result<> get_batch(std::span<const std::string_view> keys,
                                   std::span<std::optional<Item>> items, Fetch fetch);
  /// The item as it is stored.
  [[nodiscard]] Result<std::optional<Item>> find(const HashedKey& hashed, Fetch fetch);
  /// The same, with its value not loaded. Sets `hit` if the record is in a table.
  [[nodiscard]] Result<std::optional<Item>> find(const HashedKey& hashed, TableHit& hit);
  /// Checks or expands the value of a live record, so far as `fetch` needs it.
  [[nodiscard]] Result<> load_value(TableHit& hit, Fetch fetch, Item& item);
  [[nodiscard]] Copies& copies();
  /// Null unless a lookup should ask them for its bucket.
  [[nodiscard]] Copies* bucket_copies();
  /// An error if this much more would take its copies past the limit.
  [[nodiscard]] Result<> check_room_for_copy(size_t size_bytes);
  /// Turns a stored item that is no plain string into what `fetch` asks for.
  [[nodiscard]] Result<> present(Item& item, Fetch fetch);
  [[nodiscard]] Result<std::string_view> assemble(const CollectionId& id, PagedStringBody string);
  [[nodiscard]] bool cached_in(Space space, std::span<const std::string_view> keys,
                               std::vector<ColdBucket>* wanted = nullptr);
  [[nodiscard]] bool probe(Space space, std::span<const std::string_view> keys,
                           std::vector<ColdBucket>* wanted);
  void load_in(Space space, std::span<const std::string_view> keys) const;

  RecordCache* cache_ = nullptr;
  std::shared_ptr<Copies> copies_;  ///< Null until it needs one.
  std::optional<int64_t> now_ms_;
  std::optional<uint64_t> pages_left_;
  std::optional<Interruption> interruption_;
};

}  // namespace oneseek::storage
