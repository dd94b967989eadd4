#include "storage/store/store.h"

#include "storage/base/limits.h"

namespace oneseek::storage {
namespace {

/// Two tables take 86% of the budget, and the rest is for flushing and merging.
size_t table_limit_bytes(size_t memory_bytes) {
  constexpr size_t kLargestTableBytes = size_t{1} << 30;  // A log group's size has 32 bits.
  return std::min(memory_bytes / 100 * 43, kLargestTableBytes);
}

/// About four counters for each key of 100 bytes that fits, in at most 16 MiB.
std::shared_ptr<ReadSketch> sketch_for(const Options& options) {
  if (!options.max_disk_bytes || options.when_full != WhenFull::evict) return nullptr;
  return std::make_shared<ReadSketch>(std::min<uint64_t>(*options.max_disk_bytes >> 10, 2 << 20));
}

}  // namespace

Store::Store(const Options& options, Recovered recovered, std::function<void()> on_work_due)
    : disk_limit(options),
      table_limit_bytes_(table_limit_bytes(options.memory_bytes)),
      // Three memory tables can exist at once, and each reserves this one and a half times over.
      transaction_limit_bytes_(std::min(disk_limit.transaction_bytes(), reservable_bytes() / 12)),
      full_bytes_(disk_limit.full_bytes()),
      page_bytes_(options.page_bytes),
      random_(options.random),
      on_work_due_(std::move(on_work_due)),
      journal_(options.sync == SyncMode::everysec, recovered.last, std::move(recovered.logs),
               options.on_settled),
      quorum_(options.min_replicas, recovered.confirmed, options.on_settled),
      committed_(recovered.last) {
  recovered.view.clock = options.clock;
  recovered.view.cache = options.cache;
  recovered.view.sketch = sketch_for(options);
  publish(std::move(recovered.view));
}

Store::Instant Store::now() const {
  // The view first. With a horizon past its end, it is still the store as it was at some moment
  // during this call; with a horizon from before a flush, it could show part of a transaction.
  auto view = current_.get();
  return {std::move(view), last_committed()};
}

void Store::confirm(uint64_t history, bool follows, Offset offset, bool reachable) {
  const Instant instant = now();
  const Role role = instant.role();
  if (role.lineage().history != history) return;
  quorum_.report(history, follows, std::min(role.ticket_at(offset), instant.horizon), reachable);
}

void Store::free_unused_views() {
  current_.free_unused();
  // A writer may have started a table before the flushed one was freed. A third is past the budget.
  if (view()->memory.size() > 1) free_spare_memory();
}

Backpressure Store::backpressure() const {
  using std::chrono::microseconds;
  const size_t percent = pressure_.load(std::memory_order_relaxed);
  if (gate.closed() ||
      ((percent >= 100 || !journal_.is_open() || holds_writers()) && !fault.on())) {
    return {.delay = microseconds(1000), .blocked = true};
  }
  // From half full on, the delay doubles every 5%, until writers match the pace of the flushes.
  if (percent <= 50 || fault.on()) return {};
  return {.delay = microseconds(25 << ((percent - 50) / 5))};
}

Result<> Store::admits(RecordKind kind) const {
  if (fault.on()) [[unlikely]]
    ONESEEK_TRY(fault.check());
  if (kind != RecordKind::put) return {};
  if (low_space.on()) [[unlikely]]
    return low_space.check();
  return at_limit.check();
}

bool Store::has_memory(const Turn& turn) {
  if (!journal_.is_open()) return false;
  if (active().memory_bytes() < table_limit_bytes_) [[likely]]
    return true;
  freeze(turn);
  return active().empty();
}

void Store::freeze(const Turn& /*turn*/) {
  if (!spare_log_ || active().empty()) return;
  View next = *view_;
  next.memory.insert(next.memory.begin(), new_table(next.hasher, active().keys()));
  journal_.follow(next.memory.front(), std::exchange(spare_log_, nullptr), last_mark());
  publish(std::move(next));
  on_work_due_();
}

void Store::commit(const Turn& /*turn*/, Ticket last) {
  // The journal must be able to find a write before any reader can come to wait for it.
  active().commit(last);
  committed_.store(last, std::memory_order_release);
  update_pressure();
  if (const Entry* role = active().find_role(last); role && role->sequence != role_ticket_)
      [[unlikely]] {
    update_role();
    quorum_.pass(role_ticket_);
  }
}

void Store::abort(const Turn& /*turn*/) {
  active().abort();
  update_pressure();
}

void Store::install_flush(const Turn& /*turn*/, const View& stored, Log spare) {
  View next = *view_;
  next.memory.pop_back();
  next.runs = stored.runs;
  next.spaces = stored.spaces;
  next.role = stored.role;
  next.unconfirmed = stored.unconfirmed;
  spare_log_ = std::move(spare);
  publish(std::move(next));
}

void Store::install_merge(const Turn& /*turn*/, Runs runs) {
  View next = *view_;
  next.runs = std::move(runs);
  publish(std::move(next));
}

void Store::restart(const Turn& /*turn*/, const View& stored, Ticket last, std::array<Log, 2> logs,
                    LogSpans backlog) {
  const Ticket committed = committed_.exchange(last);
  View next = *view_;
  next.hasher = stored.hasher;
  next.memory = {new_table(stored.hasher, 0)};
  next.runs = stored.runs;
  next.spaces = stored.spaces;
  next.role = stored.role;
  next.unconfirmed = stored.unconfirmed;
  spare_log_ = std::move(logs[1]);
  publish(std::move(next));
  journal_.open(committed, last, std::move(backlog));
  journal_.follow(view_->memory.front(), std::move(logs[0]), last_mark());
  publish(*view_);  // The backlog counts as used.
  // The failure of a log undoes writes, which may bring back what a waiter saw taken.
  watched_.lines().note_replacement();
}

void Store::forget_data(const Turn& /*turn*/) {
  // A reader that pairs the old view with the next horizon must not get the new data's ticket.
  for (const auto& table : view_->memory) {
    table->cut_off_after(table->last_visible(last_committed()));
  }
  quorum_.discard(last_committed());
  watched_.note_replacement([](auto /*name*/, auto /*key*/) { return true; });
}

void Store::drop_backlog(const Turn& /*turn*/) {
  journal_.drop_backlog();
  publish(*view_);
}

void Store::set_primary_time(const Turn& /*turn*/, View::PrimaryTime time) {
  View next = *view_;
  next.primary_time = time;
  publish(std::move(next));
}

Mark Store::last_mark() const {
  const Ticket last = last_committed();
  return {last, view_->role_at(last).offset_at(last)};
}

std::shared_ptr<MemoryTable> Store::new_table(const KeyHasher& hasher, size_t keys) const {
  // A transaction never spans two tables, so the last one may overfill this one.
  return std::make_shared<MemoryTable>(hasher, *random_,
                                       table_limit_bytes_ + transaction_limit_bytes_,
                                       table_limit_bytes_, keys, spare_memory_);
}

void Store::publish(View view) {
  view_ = std::make_shared<const View>(std::move(view));
  current_.set(view_);
  file_bytes_ = journal_.backlog_bytes();
  for (const auto& run : view_->runs) file_bytes_ += run->file_bytes();
  update_pressure();
  update_role();
}

void Store::update_role() {
  const Role role = view_->role_at(last_committed());
  role_ticket_ = role.mark.ticket;
  if (role.follows != follows()) follows_.store(role.follows, std::memory_order_relaxed);
  const bool exempt =
      role.follows && (!role.has_lineage() || (role.joined && quorum_.needed() == 1));
  quorum_.enter({role.lineage().history, role.follows, exempt},
                std::max<Ticket>(role_ticket_, 1) - 1);
}

void Store::update_pressure() {
  pressure_.store(view_->memory.size() < 2 ? 0 : 100 * active().memory_bytes() / table_limit_bytes_,
                  std::memory_order_relaxed);
  const bool was_full = is_full();
  uint64_t used = file_bytes_;
  for (const auto& table : view_->memory) used += table->arena().size_bytes();
  used_bytes_.store(used, std::memory_order_relaxed);
  if (is_full() && !was_full) on_work_due_();
}

}  // namespace oneseek::storage
