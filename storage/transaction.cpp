#include "storage/transaction.h"

#include <fmt/format.h>

#include "storage/base/decimal.h"
#include "storage/base/limits.h"
#include "storage/store/store.h"

namespace oneseek::storage {
namespace {

tl::unexpected<Error> past_transaction_limit(const Store& store) {
  const size_t limit_bytes = store.transaction_limit_bytes();
  std::string limit = fmt::format("{} MiB", limit_bytes >> 20);
  if (limit_bytes < store.disk_limit.transaction_bytes()) {
    limit += ", which follows from ulimit -v or -d";
  } else if (limit_bytes < kMaxTransactionBytes) {
    limit = fmt::format("{} KiB, which is 1/32 of --max-disk", limit_bytes >> 10);
  }
  return fail(ErrorCode::limit_exceeded,
              "the writes of one batch or transaction are past the limit of " + limit);
}

/// The most that a page of this size takes in a memory table.
size_t page_entry_bytes(size_t size_bytes) {
  constexpr size_t kLongestKeyBytes = sizeof(CollectionId) + 20;
  return Arena::max_entry_bytes({}) + kLongestKeyBytes + size_bytes;
}

}  // namespace

// A transaction writes straight into the active memory table, with sequence numbers past every
// other reader's horizon. Its own horizon moves with each write, and a commit publishes it.

Transaction::Transaction(Store& store, std::unique_lock<std::mutex> turn, bool has_room)
    : Reader(store.view(turn), store.last_committed()),
      store_(&store),
      turn_(std::move(turn)),
      has_room_(has_room) {
  store.watched().begin_turn();
}

Transaction::~Transaction() {
  if (turn_.owns_lock()) (void)roll_back();
}

Ticket Transaction::roll_back() {
  invariant(turn_.owns_lock(), "a transaction ends once");
  if (horizon_ != store_->last_committed()) {
    store_->abort(turn_);
    store_->watched().undo_turn();
  }
  ticket_ = std::min(ticket_, store_->last_committed());
  space_map_ticket_ = std::min(space_map_ticket_, store_->last_committed());
  end();
  return take_ticket();
}

Ticket Transaction::commit() {
  invariant(turn_.owns_lock(), "a transaction commits once");
  if (changed_pages_) {
    for (const auto& [page, bytes] : *changed_pages_) {
      add({.key = page.second.key(),
           .value = bytes ? std::string_view(*bytes) : std::string_view(),
           .kind = bytes ? RecordKind::put : RecordKind::deletion,
           .space = page.first});
    }
  }
  if (horizon_ != store_->last_committed()) {
    store_->commit(turn_, horizon_);
    ticket_ = horizon_;
  }
  end();
  return take_ticket();
}

void Transaction::end() {
  turn_.unlock();
  if (gate_) gate_.unlock();
}

Result<> Transaction::check_writable() const {
  if (store_->follows() && !for_primary_) [[unlikely]]
    return written_by_primary();
  return {};
}

Result<> Transaction::check_confirmable() const {
  ONESEEK_TRY(check_writable());
  return for_primary_ ? Result<>() : store_->quorum().check_reachable();
}

Result<> Transaction::admit(RecordKind kind) const {
  ONESEEK_TRY(check_confirmable());
  return store_->admits(deleting_ ? RecordKind::deletion : kind);
}

Result<> Transaction::write(Record record) {
  if (record.expires_at_ms != kNoExpiry && record.expires_at_ms <= expired_until_ms()) {
    record = {.key = record.key, .kind = RecordKind::deletion};
  }
  ONESEEK_TRY(admit(record.kind));
  if (space_ == kNoSpace) [[unlikely]]
    ONESEEK_TRY(take_fresh_space());
  record.space = space_;
  ONESEEK_TRY(append(record));
  store_->watched().note_write(database_, record.key);
  return {};
}

Result<> Transaction::take_fresh_space() {
  SpaceMap spaces = view_->spaces_at(horizon_);
  // Memory holds only spaces that the view names, or that were handed out too lately to come again.
  spaces.give_fresh_space(database_, [&](Space space) {
    const auto has_space = [&](const auto& run) {
      return !run->slices_of(space).empty() || !run->slices_of(pages_of(space)).empty();
    };
    return view_->spaces.names(space) || std::ranges::any_of(view_->runs, has_space);
  });
  return write_space_map(spaces);
}

Result<> Transaction::write_space_map(const SpaceMap& spaces) {
  ONESEEK_TRY(store_->admits(RecordKind::state));
  ONESEEK_TRY(append({.value = spaces.encoded(), .kind = RecordKind::state}));
  look_up(database_);
  return {};
}

Result<> Transaction::append(const Record& record) {
  ONESEEK_TRY(check_room(Arena::max_entry_bytes(record)));
  add(record);
  return {};
}

bool Transaction::takes_puts() const {
  return admit(RecordKind::put) && check_room(0);
}

Result<> Transaction::check_room(size_t size_bytes) const {
  invariant(turn_.owns_lock(), "a transaction writes before it commits");
  if (!has_room_ || !store_->journal().is_open()) [[unlikely]] {
    return fail(store_->journal().failure().value_or(
        Error{ErrorCode::unavailable, "the store is recovering from a failed write; try again"}));
  }

  const MemoryTable& table = store_->active(turn_);
  const size_t written_bytes = (table.arena().end() - table.committed_end()) * Arena::kUnitBytes;
  if (written_bytes + changed_page_bytes_ + size_bytes > store_->transaction_limit_bytes())
      [[unlikely]] {
    return past_transaction_limit(*store_);
  }
  return {};
}

void Transaction::add(const Record& record) {
  store_->active(turn_).add(view_->hasher(record.key, record.space), ++horizon_, record);
  ticket_ = horizon_;
}

void Transaction::expect_writes(std::span<const std::string_view> keys) const {
  if (!has_room_) return;
  for (const std::string_view key : keys) {
    store_->active(turn_).prefetch_bucket({space_, view_->hasher.position(key)});
  }
}

Result<bool> Transaction::put(std::string_view key, std::string_view value,
                              const PutOptions& options) {
  using If = PutOptions::If;
  ONESEEK_TRY(check_sizes(key, value));
  int64_t expires_at_ms = options.expires_at_ms;
  if (options.condition != If::always || options.keep_expiry) {
    const auto found = get(key, options.condition == If::equal ? Fetch::value : Fetch::size_only);
    ONESEEK_TRY(found);
    const std::optional<Item>& item = *found;
    if ((options.condition == If::absent && item) || (options.condition == If::present && !item) ||
        (options.condition == If::equal && (!item || item->value != options.expected))) {
      return false;
    }
    if (options.keep_expiry) expires_at_ms = item ? item->expires_at_ms : kNoExpiry;
  }
  ONESEEK_TRY(write({.key = key, .value = value, .expires_at_ms = expires_at_ms}));
  return true;
}

Result<bool> Transaction::erase(std::string_view key) {
  auto present = contains(key);
  if (present && *present) ONESEEK_TRY(write({.key = key, .kind = RecordKind::deletion}));
  return present;
}

Result<int64_t> Transaction::increment(std::string_view key, int64_t by) {
  const auto found = get(key);
  ONESEEK_TRY(found);
  const Item item = found->value_or(Item{.value = "0"});
  const auto number = parse_integer(item.value);
  if (!number) return fail(ErrorCode::not_an_integer, "the value is not a 64-bit decimal integer");
  int64_t sum = 0;
  if (__builtin_add_overflow(*number, by, &sum)) {
    return fail(ErrorCode::overflow, "the result would overflow a 64-bit integer");
  }
  const fmt::format_int text(sum);
  ONESEEK_TRY(write(
      {.key = key, .value = {text.data(), text.size()}, .expires_at_ms = item.expires_at_ms}));
  return sum;
}

Result<bool> Transaction::expire(std::string_view key, int64_t at_ms) {
  return at_ms <= expired_until_ms() ? erase(key) : set_expiry(key, at_ms);
}

Result<bool> Transaction::persist(std::string_view key) {
  return set_expiry(key, kNoExpiry);
}

Result<bool> Transaction::set_expiry(std::string_view key, int64_t at_ms) {
  const auto found = get(key, Fetch::stored);
  ONESEEK_TRY(found);
  if (!*found || (at_ms == kNoExpiry && (*found)->expires_at_ms == kNoExpiry)) return false;
  ONESEEK_TRY(put_stored(key, {(*found)->value, at_ms, (*found)->type}));
  return true;
}

Result<bool> Transaction::rename(std::string_view from, std::string_view to) {
  const auto found = get(from, Fetch::stored);
  ONESEEK_TRY(found);
  if (!*found || from == to) return found->has_value();
  const Item& item = **found;
  // All three writes must fit, or a failure would leave two keys with the same pages.
  ONESEEK_TRY(check_room(Arena::max_entry_bytes({.key = to, .value = item.value}) +
                         Arena::max_entry_bytes({.key = from}) + page_entry_bytes(to.size())));
  ONESEEK_TRY(put_stored(to, item));
  ONESEEK_TRY(write({.key = from, .kind = RecordKind::deletion}));
  if (const auto root = item.type == Type::string ? std::nullopt : Root::decode(item.value);
      root && root->id) {
    ONESEEK_TRY(put_page({*root->id, kNamePage}, std::string(to)));
  }
  return true;
}

Result<> Transaction::put_stored(std::string_view key, const Item& item) {
  ONESEEK_TRY(check_sizes(key, item.value));
  return write(
      {.key = key, .value = item.value, .expires_at_ms = item.expires_at_ms, .type = item.type});
}

Result<> Transaction::put_page(const PageId& id, std::optional<std::string> bytes) {
  if (bytes) ONESEEK_TRY(check_sizes({}, *bytes));
  ONESEEK_TRY(spend(1));
  ONESEEK_TRY(admit(bytes ? RecordKind::put : RecordKind::deletion));
  if (space_ == kNoSpace) ONESEEK_TRY(take_fresh_space());
  const auto cost_of = [](const std::optional<std::string>& page) {
    return page_entry_bytes(page ? page->size() : 0);
  };
  ONESEEK_TRY(check_room(cost_of(bytes)));

  if (!changed_pages_) changed_pages_ = std::make_shared<ChangedPages>();
  const auto [changed, is_new] = changed_pages_->try_emplace({pages_of(space_), id});
  changed_page_bytes_ += cost_of(bytes) - (is_new ? 0 : cost_of(changed->second));
  changed->second = std::move(bytes);
  return {};
}

size_t Transaction::page_bytes() const {
  return store_->page_bytes();
}

Random& Transaction::random() const {
  return store_->random();
}

Result<> Transaction::clear() {
  ONESEEK_TRY(check_confirmable());
  SpaceMap spaces = view_->spaces_at(horizon_);
  spaces.clear();
  ONESEEK_TRY(write_space_map(spaces));
  store_->watched().note_replacement([](auto /*name*/, const auto& key) { return key.existed; });
  return {};
}

Result<> Transaction::clear_database() {
  ONESEEK_TRY(check_confirmable());
  SpaceMap spaces = view_->spaces_at(horizon_);
  spaces.set(database_, kNoSpace);
  ONESEEK_TRY(write_space_map(spaces));
  store_->watched().note_replacement(
      [&](auto /*name*/, const auto& key) { return key.existed && key.database == database_; });
  return {};
}

Result<> Transaction::swap_databases(Database one, Database other) {
  invariant(std::max(one, other) < kMaxDatabases, "a database's number is within the limit");
  ONESEEK_TRY(check_confirmable());
  if (one == other) return {};
  SpaceMap spaces = view_->spaces_at(horizon_);
  const Space space_of_one = spaces.find(one);
  spaces.set(one, spaces.find(other));
  spaces.set(other, space_of_one);
  ONESEEK_TRY(write_space_map(spaces));

  Reader after(view_, horizon_);
  store_->watched().note_replacement([&](std::string_view name, const auto& key) {
    if (key.database != one && key.database != other) return false;
    after.select(key.database);
    return key.existed || after.contains(name).value_or(true);
  });
  return {};
}

Result<> Transaction::watch(std::shared_ptr<Watch>& watch, std::string_view key) {
  const auto found = get(key, Fetch::size_only);
  ONESEEK_TRY(found);
  if (!watch) watch = std::make_shared<Watch>(store_->watched());
  store_->watched().add(*watch, database_, key, *found);
  return {};
}

bool Transaction::changed(const Watch& watch) {
  if (!watch.changed(now_ms())) return false;
  depend_on_everything();
  return true;
}

}  // namespace oneseek::storage
