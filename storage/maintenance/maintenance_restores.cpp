// The part of Maintenance that replaces all data: with a snapshot, or with a primary's tables.

#include "storage/maintenance/maintenance.h"
#include "storage/system/failure.h"

namespace oneseek::storage {
namespace {

Result<bool> has_keys(const Store::Instant& store, const std::stop_token& stop) {
  const int64_t now_ms = store.view->clock->now_ms();
  std::vector<Space> spaces = store.view->spaces_at(store.horizon).spaces();
  std::erase_if(spaces, holds_pages);
  MergingCursor records(std::move(spaces), store.view->memory, store.horizon, store.view->runs);
  ONESEEK_TRY(records.seek(0));
  while (records.valid() && !records.record().live(now_ms)) {
    ONESEEK_TRY(check_stop(stop));
    ONESEEK_TRY(records.next());
  }
  return records.valid();
}

}  // namespace

Result<Ticket> Maintenance::restore(const std::string& path, bool only_if_empty) {
  if (store_->follows()) return written_by_primary();
  ONESEEK_TRY(store_->quorum().check_reachable());
  // This may be a long copy, so writes and maintenance go on meanwhile.
  const uint64_t number = folder_->take_number();
  const Result<Tables> snapshot = folder_->bring_in(path, number);
  if (!snapshot) discard({&number, 1});
  ONESEEK_TRY(snapshot);
  const std::lock_guard gate(store_->gate);
  const std::lock_guard lock(mutex_);
  folder_->adopt(number);
  Result<Ticket> outcome = restore_view(View::of_snapshot(*snapshot, number), only_if_empty);
  tidy_up();
  return outcome;
}

Result<Ticket> Maintenance::restore_view(View snapshot, bool only_if_empty) {
  const Store::Turn turn = store_->take_turn();
  // If the logs have failed, the restore replaces them as a checkpoint would.
  (void)store_->journal().sync();
  const Store::Instant before = store_->now();
  const Role role = before.role();
  if (role.follows) return written_by_primary();
  if (only_if_empty) {
    const auto occupied = has_keys(before, options_->stop);
    ONESEEK_TRY(occupied);
    if (*occupied) {
      return fail(ErrorCode::not_empty, "the store has keys, which a restore would replace");
    }
  }

  if (!role.has_lineage()) {
    snapshot.role = before.view->encoded_role_at(before.horizon).bytes;
    ONESEEK_TRY(replace_with(turn, std::move(snapshot), folder_->manifest(), before.horizon));
    return 0;
  }
  const Mark mark{before.horizon + 1, role.offset_at(before.horizon) + 1};
  Lineage lineage = role.lineage();
  lineage.start_over(*options_->random);
  snapshot.role = role.encode_with(lineage, mark);
  ONESEEK_TRY(replace_with(turn, std::move(snapshot), folder_->manifest(), mark.ticket));
  return mark.ticket;
}

Result<> Maintenance::install(const Manifest& copy, std::string_view expected) {
  auto data = open_tables(*options_->files, options_->folder, copy);
  const std::lock_guard gate(store_->gate);
  const std::lock_guard lock(mutex_);
  for (const auto& run : copy.runs) {
    for (const Manifest::Slice& slice : run) folder_->adopt(slice.number);
  }
  Result<> outcome = std::move(data).and_then([&](View view) -> Result<> {
    const Store::Turn turn = store_->take_turn();
    (void)store_->journal().sync();
    const Ticket last = store_->last_committed();
    if (store_->view(turn)->encoded_role_at(last).bytes != expected) return role_has_changed();
    const Role primary = Role::decode(copy.role);
    Role own = Role::decode(expected);
    own.joined = true;
    view.role = own.encode_with(primary.lineage(), {last + 1, primary.offset_at(copy.flushed)});
    Manifest manifest = folder_->manifest();
    manifest.reclaimed_until_ms = std::max(manifest.reclaimed_until_ms, copy.reclaimed_until_ms);
    return replace_with(turn, std::move(view), std::move(manifest), last + 1);
  });
  tidy_up();
  return outcome;
}

void Maintenance::discard(std::span<const uint64_t> tables) {
  const std::lock_guard lock(mutex_);
  for (const uint64_t number : tables) folder_->adopt(number);
  tidy_up();
}

Result<> Maintenance::replace_with(const Store::Turn& turn, View data, Manifest manifest,
                                   Ticket last) {
  // After a failed commit either manifest may be on disk, and a write to the old logs could be
  // lost.
  store_->journal().close();
  manifest.flushed = last;
  manifest.backlog.clear();
  if (store_->quorum().needed() > 0) data.unconfirmed = Unconfirmed::all_up_to(last);
  std::array<Store::Log, 2> logs;
  ONESEEK_TRY(commit_fresh_logs(std::move(manifest), data, logs));
  merger_.reset();
  if (evictor_) evictor_->reset();
  store_->forget_data(turn);
  store_->restart(turn, data, last, std::move(logs), {});
  store_->fault.set(std::nullopt);
  return {};
}

int64_t Maintenance::reclaimed_until_ms() {
  const std::lock_guard lock(mutex_);
  return folder_->manifest().reclaimed_until_ms;
}

}  // namespace oneseek::storage
