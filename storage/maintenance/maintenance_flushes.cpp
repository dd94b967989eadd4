// The part of Maintenance that moves memory into tables, and retires logs.

#include "storage/maintenance/maintenance.h"
#include "storage/system/failure.h"

namespace oneseek::storage {
namespace {

/// The role of a store that goes on after the write `last`, although it holds only those up to
/// `kept`. A primary's replicas may have writes that it has lost, so it starts a new history.
std::string role_after_break(const View& view, Ticket kept, Ticket last, const Options& options) {
  if (view.role.empty()) return {};
  const Role role = Role::decode(view.role);
  const Mark mark{last, role.offset_at(kept)};
  Lineage lineage = role.lineage();
  if (!role.follows && role.has_lineage()) {
    lineage.branch(mark.offset, options.clock->now_ms(), *options.random);
  }
  return role.encode_with(lineage, mark);
}

}  // namespace

Result<View> Maintenance::write_run(View view, const std::stop_token& stop) {
  const Ticket horizon = store_->journal().last_durable();
  view.spaces = view.spaces_at(horizon);
  view.role = std::string(view.encoded_role_at(horizon).bytes);
  const auto memory = std::exchange(view.memory, {});
  // A change of role may lie in a memory table that is not being flushed.
  const int64_t dead_ms = std::min(view.reclaim_until_ms(), store_->view()->reclaim_until_ms());
  MergingCursor records(view.spaces.spaces(), memory, horizon, {});
  ONESEEK_TRY(records.seek(0));
  std::vector<Slice> slices;
  while (records.valid()) {
    const auto written = folder_->new_table(records, view.runs, dead_ms, stop);
    ONESEEK_TRY(written);
    slices.insert(slices.end(), written->begin(), written->end());
  }
  if (!slices.empty()) {
    view.runs.insert(view.runs.begin(), std::make_shared<const Run>(std::move(slices)));
  }
  view.unconfirmed = Unconfirmed::after_flush(view.unconfirmed.get(), memory, view.hasher,
                                              store_->quorum().last_confirmed());
  return view;
}

LogSpans Maintenance::backlog_from(LogSpans logs, const View& view) const {
  constexpr size_t kMaxLogs = 1000;
  if (!Role::decode(view.role).has_lineage() || store_->low_space.on() || store_->at_limit.on()) {
    return {};
  }
  std::erase_if(logs, [](const LogSpan& log) { return log.size_bytes == kLogHeaderBytes; });
  const uint64_t limit_bytes =
      std::min(options_->backlog_bytes, store_->disk_limit.backlog_bytes());
  std::span<const LogSpan> kept = logs;
  while (kept.size() > kMaxLogs || disk_bytes_of(kept) > limit_bytes) kept = kept.subspan(1);
  return {kept.begin(), kept.end()};
}

Ticket Maintenance::confirmed_for_manifest() const {
  const Quorum& quorum = store_->quorum();
  if (quorum.needed() == 0) return kLastTicket;
  // Read first, so that the writes of a store that ceases to be exempt meanwhile are not covered.
  const Ticket last = store_->last_committed();
  return std::min(last, quorum.last_confirmed());
}

Result<> Maintenance::flush() {
  View before = *store_->view();
  const auto frozen = before.memory.back();
  before.memory = {frozen};
  auto after = write_run(before, options_->stop);
  ONESEEK_TRY(after);
  auto spare = folder_->new_log();
  ONESEEK_TRY(spare);

  LogSpans flushed_logs = store_->journal().shelf().all();
  if (!flushed_logs.empty()) flushed_logs.pop_back();
  Manifest manifest = folder_->manifest();
  manifest.flushed = std::max(manifest.flushed, frozen->last_committed());
  manifest.logs = {manifest.logs[1], spare->number};
  manifest.spaces = after->spaces;
  manifest.role = after->role;
  manifest.confirmed = confirmed_for_manifest();
  manifest.backlog = backlog_from(std::move(flushed_logs), *after);
  ONESEEK_TRY(folder_->commit(std::move(manifest), after->runs));

  merger_.note_flush(before, *after);
  if (evictor_) evictor_->note_flush(frozen->arena().size_bytes());
  store_->journal().release_oldest(folder_->manifest().backlog);
  store_->install_flush(store_->take_turn(), *after, std::move(spare->writer));
  ++flushes_;
  return {};
}

Result<> Maintenance::checkpoint() {
  // Once the transaction under way has ended, the closed journal lets no other write.
  store_->take_turn().unlock();
  ONESEEK_TRY(folder_->check_still_ours());
  ONESEEK_TRY(put_back_tables());
  // After a failure, memory may be the only place that has some acknowledged writes.
  const bool failed = store_->journal().failure().has_value();
  const auto view = store_->view();
  auto after = write_run(*view, failed ? std::stop_token() : options_->stop);
  ONESEEK_TRY(after);

  const Journal::Shelf shelf = store_->journal().shelf();
  Manifest manifest = folder_->manifest();
  manifest.flushed = store_->last_committed();
  manifest.backlog = backlog_from(shelf.all(), *after);
  after->role = role_after_break(*after, shelf.last, manifest.flushed, *options_);
  std::array<Store::Log, 2> logs;
  ONESEEK_TRY(commit_fresh_logs(std::move(manifest), *after, logs));

  merger_.note_flush(*view, *after);
  if (evictor_) evictor_->reset();
  store_->restart(store_->take_turn(), *after, folder_->manifest().flushed, std::move(logs),
                  folder_->manifest().backlog);
  if (failed) options_->warn("the store is saved in new files");
  return {};
}

Result<> Maintenance::put_back_tables() {
  for (;;) {
    auto runs = folder_->put_back_a_table(store_->view()->runs);
    ONESEEK_TRY(runs);
    if (!*runs) return {};
    store_->install_merge(store_->take_turn(), std::move(**runs));
    // The lost file takes disk space for as long as it is open.
    store_->free_unused_views();
  }
}

Result<> Maintenance::commit_fresh_logs(Manifest manifest, const View& view,
                                        std::array<Store::Log, 2>& logs) {
  manifest.hasher = view.hasher;
  manifest.spaces = view.spaces;
  manifest.role = view.role;
  manifest.confirmed = confirmed_for_manifest();
  for (size_t i = 0; i < logs.size(); ++i) {
    auto log = folder_->new_log();
    ONESEEK_TRY(log);
    manifest.logs[i] = log->number;
    logs[i] = std::move(log->writer);
  }
  return folder_->commit(std::move(manifest), view.runs);
}

void Maintenance::save_confirmation() {
  const std::lock_guard lock(mutex_);
  save_confirmation_locked();
}

void Maintenance::save_confirmation_locked() {
  const Ticket confirmed = confirmed_for_manifest();
  if (!store_->journal().is_open() || confirmed <= folder_->manifest().confirmed) return;
  Manifest manifest = folder_->manifest();
  manifest.confirmed = confirmed;
  // After a failure, a start only hides more until the replicas are back.
  (void)folder_->commit(std::move(manifest), store_->view()->runs);
}

void Maintenance::drop_backlog() {
  if (folder_->manifest().backlog.empty()) return;
  Manifest manifest = folder_->manifest();
  manifest.backlog.clear();
  if (!folder_->commit(std::move(manifest), store_->view()->runs)) return;
  store_->drop_backlog(store_->take_turn());
  tidy_up();
}

}  // namespace oneseek::storage
