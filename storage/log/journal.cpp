#include "storage/log/journal.h"

#include <chrono>

namespace oneseek::storage {

LogSpans Journal::Shelf::all() const {
  LogSpans logs = *backlog;
  logs.insert(logs.end(), live.begin(), live.end());
  return logs;
}

Journal::Journal(bool written_is_durable, Ticket last, LogSpans found,
                 std::function<void()> on_settled)
    : written_is_durable_(written_is_durable),
      on_settled_(on_settled ? std::move(on_settled) : [] {}),
      written_(last),
      durable_(last) {
  backlog_ = std::make_shared<const LogSpans>(std::move(found));
}

void Journal::keep(LogSpans backlog) {
  backlog_bytes_ = disk_bytes_of(backlog);
  backlog_ = std::make_shared<const LogSpans>(std::move(backlog));
}

void Journal::open(Ticket committed, Ticket last, LogSpans backlog) {
  {
    // No sync of the old logs may still be under way, to report on the new ones.
    const std::scoped_lock lock(sync_mutex_, mutex_);
    if (failure_ && committed > durable_) {
      losses_.add(durable_, committed, *failure_);
      last_lost_ = committed;
    }
    failure_.reset();
    keep(std::move(backlog));
    size_bytes_ = 0;
    written_ = last;
    durable_ = last;
    open_ = true;
  }
  on_settled_();
}

void Journal::close() {
  const std::lock_guard lock(mutex_);
  open_ = false;
  tables_.clear();
  keep({});
}

void Journal::fail_with(Error cause) {
  (void)conclude(fail(std::move(cause)), 0, std::unique_lock(mutex_));
}

std::optional<Error> Journal::failure() const {
  const std::lock_guard lock(mutex_);
  return failure_;
}

void Journal::follow(std::shared_ptr<MemoryTable> table, std::shared_ptr<LogWriter> log,
                     Mark start) {
  const std::lock_guard lock(mutex_);
  if (failure_) return table->cut_off_after(durable_);
  const LogSpan span{log->number(), start, kLogHeaderBytes};
  tables_.push_back({std::move(table), std::move(log), span});
}

void Journal::release_oldest(LogSpans backlog) {
  LoggedTable released;  // Closing a deleted log takes time, so it outlives the lock.
  const std::lock_guard lock(mutex_);
  if (tables_.empty()) return;
  released = std::move(tables_.front());
  tables_.erase(tables_.begin());
  size_bytes_ -= released.log->flushed_bytes() - kLogHeaderBytes;
  keep(std::move(backlog));
}

void Journal::drop_backlog() {
  const std::lock_guard lock(mutex_);
  keep({});
}

Journal::Shelf Journal::shelf() const {
  const std::lock_guard lock(mutex_);
  Shelf shelf{.backlog = backlog_, .last = durable_};
  for (const LoggedTable& logged : tables_) shelf.live.push_back(logged.span);
  return shelf;
}

Result<> Journal::write_group(LoggedTable& logged) {
  const Arena& arena = logged.table->arena();
  const EntryRef end = logged.table->committed_end();
  const EntryRef begin = std::exchange(logged.written_end, end);
  const auto undone = [&](EntryRef ref) { return arena[ref].sequence == Entry::kUndone; };

  uint32_t records_bytes = 0;
  for (EntryRef ref = begin; ref != end; ref = arena.after(ref)) {
    if (!undone(ref)) records_bytes += arena[ref].record_bytes;
  }
  if (records_bytes == 0) return {};

  if (logged.table->find_space_map(kLastTicket) || logged.table->find_role(kLastTicket)) {
    ONESEEK_TRY(logged.log->raise_version());
  }
  logged.log->start_group(written_ + 1, records_bytes);
  for (EntryRef ref = begin; ref != end; ref = arena.after(ref)) {
    if (undone(ref)) continue;
    invariant(arena[ref].sequence == ++written_, "writes reach the log in order");
    ONESEEK_TRY(logged.log->append(arena[ref].encoded()));
  }
  size_bytes_ += kGroupHeaderBytes + records_bytes;
  bytes_written_ += kGroupHeaderBytes + records_bytes;
  return logged.log->flush();
}

Result<> Journal::write() {
  std::unique_lock lock(mutex_);
  Result<> outcome;
  for (LoggedTable& logged : tables_) {
    if (outcome) outcome = write_group(logged);
    if (written_is_durable_) logged.span.size_bytes = logged.log->flushed_bytes();
  }
  return conclude(std::move(outcome), written_is_durable_ ? written_ : 0, std::move(lock));
}

Result<> Journal::sync() {
  const std::lock_guard one_sync(sync_mutex_);
  ONESEEK_TRY(write());

  std::unique_lock lock(mutex_);
  const Ticket last = written_;
  std::vector<std::pair<std::shared_ptr<LogWriter>, LogWriter::SyncPlan>> unsynced;
  for (const LoggedTable& logged : tables_) {
    if (logged.log->flushed_bytes() == logged.log->synced_bytes()) continue;
    auto plan = logged.log->plan_sync();
    if (!plan) return conclude(fail(plan.error()), last, std::move(lock));
    unsynced.emplace_back(logged.log, std::move(*plan));
  }
  lock.unlock();

  // The older log first: the newer must never claim a sync while writes before its own can be lost.
  Result<> outcome;
  for (const auto& [log, plan] : unsynced) {
    const auto start = std::chrono::steady_clock::now();
    outcome = log->sync(plan);
    ++syncs_;
    sync_time_us_ += (std::chrono::steady_clock::now() - start) / std::chrono::microseconds(1);
    if (!outcome) break;
  }
  lock.lock();
  for (LoggedTable& logged : tables_) {
    logged.span.size_bytes = std::max(logged.span.size_bytes, logged.log->synced_bytes());
  }
  return conclude(std::move(outcome), last, std::move(lock));
}

Result<> Journal::conclude(Result<> outcome, Ticket last, std::unique_lock<std::mutex> lock) {
  if (failure_) return fail(*failure_);
  if (outcome) {
    if (last <= durable_) return {};
    durable_ = last;
  } else {
    failure_ = outcome.error();
    for (const LoggedTable& logged : tables_) logged.table->cut_off_after(durable_);
    tables_.clear();
    keep({});
    open_ = false;
  }
  lock.unlock();
  on_settled_();
  return outcome;
}

Result<bool> Journal::durable(Ticket ticket) const {
  if (ticket == 0) return true;
  const bool reached = ticket <= durable_;
  if (reached ? ticket > last_lost_ : is_open()) [[likely]]
    return reached;
  const std::lock_guard lock(mutex_);
  ONESEEK_TRY(losses_.check(ticket));
  if (ticket > durable_ && failure_) return fail(*failure_);
  return ticket <= durable_;
}

void Journal::report(Stats& stats) const {
  stats.syncs = syncs_;
  stats.sync_time_us = sync_time_us_;
  stats.log_bytes_written = bytes_written_;
}

}  // namespace oneseek::storage
