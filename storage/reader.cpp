#include "storage/reader.h"

#include <fmt/format.h>

#include <array>

#include "storage/base/limits.h"
#include "storage/memory/memory_table.h"
#include "storage/store/lookup.h"
#include "storage/store/merging_cursor.h"

namespace oneseek::storage {
namespace {

/// A cursor is the top 53 bits of a position, which survive a client that keeps it in a double.
constexpr int kCursorShift = 11;

tl::unexpected<Error> only_membership() {
  return fail(ErrorCode::invalid_argument,
              "this snapshot holds only fingerprints, so it answers only `exists`");
}

bool needs_loading(const Record& record, Fetch fetch) {
  return record.compressed ||
         (record.outside && (fetch != Fetch::size_only || record.type == Type::paged_string));
}

}  // namespace

Reader::Reader(std::shared_ptr<const View> view, Ticket horizon)
    : view_(std::move(view)), horizon_(horizon) {
  look_up(0);
  use_cache(view_->cache);
}

void Reader::use_cache(RecordCache* cache) {
  if (cache != nullptr && cache->size_bytes() != 0) cache_ = cache;
}

Copies& Reader::copies() {
  if (!copies_) copies_ = std::make_shared<Copies>(cache_);
  return *copies_;
}

inline Copies* Reader::bucket_copies() {
  return cache_ != nullptr || (copies_ && copies_->has_buckets()) ? &copies() : nullptr;
}

Result<> Reader::check_room_for_copy(size_t size_bytes) {
  if (copies().kept_bytes() + size_bytes <= kMaxTransactionBytes) return {};
  return fail(ErrorCode::limit_exceeded,
              fmt::format("one request may read at most {} MiB of strings that are compressed or "
                          "were edited in place",
                          kMaxTransactionBytes >> 20));
}

Result<> Reader::load_value(TableHit& hit, Fetch fetch, Item& item) {
  if (!hit.record.compressed) return hit.table->check_value(hit.record);
  ONESEEK_TRY(check_room_for_copy(0));
  ONESEEK_TRY(hit.table->load_value(hit.record, copies_->room(sizeof(ValueBuffer))));
  item.value = hit.record.value;
  if (fetch != Fetch::size_only) copies_->keep(item.value.size());
  return {};
}

Reader::Extent Reader::extent() const {
  Extent extent;
  for (const auto& run : view_->runs) {
    extent.table_bytes += run->file_bytes();
    for (const Slice& slice : run->slices())
      extent.cacheable_bytes += slice.table->bytes_in_blocks();
  }
  return extent;
}

void Reader::look_up(Database database) {
  invariant(database < staged(kMaxDatabases), "a database's number is within the limit");
  const auto [map, ticket] = view_->encoded_spaces_at(horizon_);
  database_ = database;
  space_ = SpaceMap::find(map, database);
  space_map_ticket_ = ticket;
}

std::vector<Database> Reader::databases() const {
  std::vector<Database> numbers;
  for (const auto& entry : view_->spaces_at(horizon_).visible_entries()) {
    numbers.push_back(entry.database);
  }
  return numbers;
}

Role Reader::role() {
  const auto [encoded, ticket] = view_->encoded_role_at(horizon_);
  ticket_ = std::max(ticket_, ticket);
  return Role::decode(encoded);
}

int64_t Reader::now_ms() {
  if (!now_ms_) now_ms_ = view_->clock->now_ms();
  return *now_ms_;
}

Ticket Reader::take_ticket() {
  return std::max(std::exchange(ticket_, 0), space_map_ticket_);
}

void Reader::depend_on_everything() {
  if (view_->unconfirmed) ticket_ = std::max(ticket_, view_->unconfirmed->last);
  for (const auto& table : view_->memory) {
    ticket_ = std::max(ticket_, table->last_visible(horizon_));
  }
}

inline void Reader::depend_on_runs(const HashedKey& key) {
  if (view_->unconfirmed) [[unlikely]]
    ticket_ = std::max(ticket_, view_->unconfirmed->ticket_for(key.place()));
}

inline std::optional<Item> Reader::item_of(const Record& record) {
  if (!record.live(record.expires_at_ms == kNoExpiry ? 0 : expired_until_ms())) return std::nullopt;
  return Item{record.value, record.expires_at_ms, record.type};
}

inline std::optional<Item> Reader::item_of(const Entry& entry) {
  ticket_ = std::max(ticket_, entry.sequence.load(std::memory_order_relaxed));
  return item_of(entry.record());
}

Result<std::optional<Item>> Reader::get(std::string_view key, Fetch fetch) {
  if (key.size() > kMaxKeyBytes) [[unlikely]]
    return fail(check_sizes(key).error());
  if (view_->membership) [[unlikely]]
    return only_membership();
  const HashedKey hashed = view_->hasher(key, space_);
  if (view_->sketch) view_->sketch->count(hashed);
  Result<std::optional<Item>> item = find(hashed, fetch);
  if (item && *item && (*item)->type != Type::string) [[unlikely]]
    ONESEEK_TRY(present(**item, fetch));
  return item;
}

Result<std::optional<Item>> Reader::find(const HashedKey& hashed, Fetch fetch) {
  TableHit hit;
  Result<std::optional<Item>> item = find(hashed, hit);
  if (item && *item && hit.table != nullptr && needs_loading(hit.record, fetch)) {
    ONESEEK_TRY(load_value(hit, fetch, **item));
  }
  return item;
}

Result<std::optional<Item>> Reader::find(const HashedKey& hashed, TableHit& hit) {
  if (const Entry* entry = find_in_memory(*view_, hashed, horizon_)) return item_of(*entry);

  depend_on_runs(hashed);
  ReadCounters::Tally tally;
  ONESEEK_TRY(find_in_runs(view_->runs, hashed, hit, tally, bucket_copies()));
  view_->counters->add(tally);
  if (hit.table == nullptr) return std::nullopt;
  return item_of(hit.record);
}

Result<bool> Reader::contains(std::string_view key) {
  ONESEEK_TRY(check_sizes(key));
  if (view_->membership && database_ != 0) return false;
  if (view_->membership) return view_->membership->contains(view_->hasher.position(key));
  const auto item = get(key, Fetch::size_only);
  ONESEEK_TRY(item);
  return item->has_value();
}

size_t Reader::record_bytes(std::string_view key, const Item& item) const {
  return encoded_size({key, item.value, item.expires_at_ms, RecordKind::put, item.type, space_});
}

Result<> Reader::get_many(std::span<const std::string_view> keys,
                          std::span<std::optional<Item>> items, Fetch fetch) {
  invariant(items.size() >= keys.size(), "there is an item for each key");
  // A batch prefetches from the mappings, which is of no use to one key, or after probes.
  if (keys.size() == 1 || bucket_copies() != nullptr) {
    for (size_t i = 0; i < keys.size(); ++i) {
      const auto item = get(keys[i], fetch);
      ONESEEK_TRY(item);
      items[i] = *item;
    }
    return {};
  }
  if (view_->membership) [[unlikely]]
    return only_membership();
  for (size_t done = 0; done < keys.size(); done += kLookupBatch) {
    ONESEEK_TRY(get_batch(keys.subspan(done, std::min(kLookupBatch, keys.size() - done)),
                          items.subspan(done), fetch));
  }
  return {};
}

Result<> Reader::get_batch(std::span<const std::string_view> keys,
                           std::span<std::optional<Item>> items, Fetch fetch) {
  const View& view = *view_;
  std::array<HashedKey, kLookupBatch> hashed;
  for (size_t i = 0; i < keys.size(); ++i) {
    if (keys[i].size() > kMaxKeyBytes) [[unlikely]]
      return check_sizes(keys[i]);
    hashed[i] = view.hasher(keys[i], space_);
    for (const auto& table : view.memory) table->prefetch_bucket(hashed[i].place());
  }

  for (size_t i = 0; view.sketch && i < keys.size(); ++i) view.sketch->count(hashed[i]);

  std::array<size_t, kLookupBatch> asked_by;
  size_t on_disk = 0;
  for (size_t i = 0; i < keys.size(); ++i) {
    if (const Entry* entry = find_in_memory(view, hashed[i], horizon_)) {
      items[i] = item_of(*entry);
    } else {
      depend_on_runs(hashed[i]);
      asked_by[on_disk] = i;
      hashed[on_disk++] = hashed[i];
    }
  }

  std::array<TableHit, kLookupBatch> hits;
  ReadCounters::Tally tally;
  ONESEEK_TRY(find_all_in_runs(view.runs, {hashed.data(), on_disk}, {hits.data(), on_disk}, tally));
  view.counters->add(tally);
  for (size_t i = 0; i < on_disk; ++i) {
    std::optional<Item>& item = items[asked_by[i]];
    item = hits[i].table == nullptr ? std::nullopt : item_of(hits[i].record);
    if (item && needs_loading(hits[i].record, fetch))
      ONESEEK_TRY(load_value(hits[i], fetch, *item));
  }
  for (std::optional<Item>& item : items.first(keys.size())) {
    if (item && item->type != Type::string) [[unlikely]]
      ONESEEK_TRY(present(*item, fetch));
  }
  return {};
}

Result<uint64_t> Reader::scan(uint64_t cursor, Fetch fetch, const Visitor& visit,
                              size_t max_records) {
  if (view_->membership) return only_membership();
  if (cursor > kLastPosition >> kCursorShift) return 0;
  depend_on_everything();

  // All tables share one order that never changes, so a cursor needs no state on the server: each
  // page covers a range of positions, and the ranges of successive pages meet exactly.
  MergingCursor records({space_}, view_->memory, horizon_, view_->runs);
  const Position first = cursor << kCursorShift;
  const Position last = records.reach(first, max_records) | ((Position{1} << kCursorShift) - 1);
  ONESEEK_TRY(records.seek(first, last));
  bool wants_more = true;
  for (size_t passed = 1; records.valid() && records.position() <= last; ++passed) {
    const uint64_t here = records.position() >> kCursorShift;
    if (!wants_more && here != cursor) return here;
    cursor = here;
    if (auto item = item_of(records.record())) {
      if (needs_loading(records.record(), fetch)) ONESEEK_TRY(records.load_value());
      item->value = records.record().value;
      if (item->type != Type::string) {
        const bool wants_string = fetch == Fetch::value && item->type != Type::paged_string;
        ONESEEK_TRY(present(*item, wants_string ? Fetch::size_only : fetch));
      }
      wants_more = visit(records.record().key, *item) && wants_more;
    }
    wants_more = wants_more && passed < max_records;
    ONESEEK_TRY(records.next());
  }
  return last == kLastPosition ? 0 : (last >> kCursorShift) + 1;
}

Result<uint64_t> Reader::count() {
  uint64_t keys = 0;
  ONESEEK_TRY(scan(0, Fetch::size_only, [&](std::string_view /*key*/, const Item& /*item*/) {
    ++keys;
    return true;
  }));
  return keys;
}

}  // namespace oneseek::storage
