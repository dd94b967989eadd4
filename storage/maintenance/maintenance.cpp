#include "storage/maintenance/maintenance.h"

#include "storage/system/failure.h"

namespace oneseek::storage {
namespace {

using Mood = Merger::Mood;

constexpr int64_t kLookForLostFilesMs = 1000;
constexpr int64_t kIdleAfterMs = 5000;
constexpr int64_t kSaveConfirmationAfterMs = 1000;
constexpr int64_t kShortOfDiskIdleAfterMs = 500;
constexpr int64_t kLongestUnflushedMs = 60'000;
constexpr int64_t kLongestMergePauseMs = 30'000;

bool has_frozen_table(const View& view) {
  return view.memory.size() > 1;
}

}  // namespace

Maintenance::Maintenance(const Options& options, StoreFolder& folder, Store& store)
    : options_(&options),
      folder_(&folder),
      store_(&store),
      merger_(options, folder, store),
      reserve_(*options.files, options.folder),
      written_at_ms_(options.clock->steady_ms()),
      flushed_at_ms_(written_at_ms_),
      looked_at_ms_(written_at_ms_) {
  if (store.view()->sketch) evictor_.emplace(options, store);
  folder.delete_leftovers();
}

Result<bool> Maintenance::step() {
  const std::lock_guard lock(mutex_);
  return step_locked();
}

void Maintenance::make_room() {
  const std::lock_guard lock(mutex_);
  // A failure has set the store's fault, and the writer hears of it there.
  if (!store_->has_room(store_->take_turn())) (void)step_locked();
}

void Maintenance::look_for_lost_files() {
  const std::lock_guard lock(mutex_);
  look_for_lost_files_locked();
}

void Maintenance::look_for_lost_files_locked() {
  looked_at_ms_ = options_->clock->steady_ms();
  if (store_->journal().failure()) return;
  // No write may be acknowledged until a start would find it.
  const Result<> whole = folder_->check_files(store_->view()->runs);
  if (!whole) store_->journal().fail_with(whole.error());
}

Result<bool> Maintenance::step_locked() {
  folder_->delete_leftovers();
  store_->free_unused_views();
  if (options_->clock->steady_ms() - looked_at_ms_ >= kLookForLostFilesMs) {
    look_for_lost_files_locked();
  }
  if (!store_->journal().is_open()) return empty_memory().map([] { return true; });
  tend_reserve();
  tend_limit();
  const bool stopping = options_->stop.stop_requested();
  if (evictor_ && !stopping && evictor_->step(folder_->manifest().flushed)) return true;

  const Mood mood = sense_mood();
  if (mood == Mood::short_of_disk) drop_backlog();
  if (options_->clock->steady_ms() - written_at_ms_ >= kSaveConfirmationAfterMs) {
    save_confirmation_locked();
  }
  if (mood != Mood::busy && mood != Mood::near_limit) store_->free_spare_memory();
  if (is_stale(*store_->view(), mood)) store_->freeze(store_->take_turn());
  const Runs runs = store_->view()->runs;
  const bool paused = options_->clock->steady_ms() - merge_failed_at_ms_ < merge_pause_ms_;
  const bool merging = !paused && !stopping && merger_.plan(runs, mood);
  // What memory overwrites or deletes is garbage that no merge can see yet.
  const bool stuck = !merging && store_->holds_writers();
  if (stuck) store_->freeze(store_->take_turn());
  const bool frozen = has_frozen_table(*store_->view());
  if (frozen && !(merging && merges_go_first(runs, mood))) {
    return empty_memory().map([] { return true; });
  }
  if (stuck) give_up_on_room();
  return merging ? merge(mood).map([] { return true; }) : false;
}

bool Maintenance::merges_go_first(const Runs& runs, Mood mood) const {
  if (store_->is_full()) return true;
  if (mood == Mood::busy || mood == Mood::near_limit)
    return merge_steps_ < merger_.steps_per_flush(runs);
  // Deletions must not take the room for the merge that turns them into free space.
  return mood == Mood::short_of_disk && folder_->is_cramped(store_->journal().size_bytes());
}

Mood Maintenance::sense_mood() {
  const int64_t now_ms = options_->clock->steady_ms();
  const Ticket last = store_->last_committed();
  if (std::exchange(last_seen_, last) != last) written_at_ms_ = now_ms;
  if (store_->low_space.on() || store_->at_limit.on()) return Mood::short_of_disk;
  if (store_->used_bytes() >= store_->disk_limit.merge_from_bytes()) return Mood::near_limit;
  return now_ms - written_at_ms_ >= kIdleAfterMs ? Mood::idle : Mood::busy;
}

/// Whether to flush a table that is not full, so that what it overwrites can be reclaimed.
bool Maintenance::is_stale(const View& view, Mood mood) const {
  constexpr size_t kNegligibleBytes = 256 << 10;
  const int64_t now_ms = options_->clock->steady_ms();
  if (store_->at_limit.on() && now_ms - flushed_at_ms_ >= kShortOfDiskIdleAfterMs) return true;
  if (mood == Mood::short_of_disk) {
    // A log must not grow past what the disk has room to flush.
    return now_ms - written_at_ms_ >= kShortOfDiskIdleAfterMs ||
           folder_->free_bytes() < 3 * store_->journal().size_bytes();
  }
  if (view.runs.empty() && view.memory.front()->arena().size_bytes() < kNegligibleBytes) {
    return false;
  }
  return now_ms - written_at_ms_ >= kIdleAfterMs || now_ms - flushed_at_ms_ >= kLongestUnflushedMs;
}

Result<> Maintenance::merge(Mood mood) {
  ++merge_steps_;
  Result<> outcome = merger_.step(store_->view()->runs, mood).map([&](Runs runs) {
    store_->install_merge(store_->take_turn(), std::move(runs));
  });
  if (outcome) {
    merge_pause_ms_ = 0;
  } else if (!options_->stop.stop_requested()) {
    if (merge_pause_ms_ == 0) options_->warn("a merge failed: " + outcome.error().message);
    merge_failed_at_ms_ = options_->clock->steady_ms();
    merge_pause_ms_ = std::clamp<int64_t>(2 * merge_pause_ms_, 500, kLongestMergePauseMs);
    if (outcome.error().code == ErrorCode::disk_full) run_out_of_space(outcome.error());
  }
  tidy_up();
  return outcome;
}

Result<> Maintenance::empty_memory() {
  Journal& journal = store_->journal();
  const auto attempt = [&] {
    // A table file must never hold a write that its client may yet be told has failed.
    // And a log that joins the backlog must be whole after a power cut.
    const bool keeps_logs = store_->now().role().has_lineage();
    const bool logs_work = journal.is_open() && (keeps_logs ? journal.sync() : journal.settle());
    if (const auto failure = journal.failure(); failure && !store_->fault.on()) {
      options_->warn(failure->message + "; saving the store in new files");
      if (failure->code == ErrorCode::disk_full) run_out_of_space(*failure);
    }
    Result<> outcome = logs_work ? flush() : checkpoint();
    tidy_up();
    return outcome;
  };
  Result<> outcome = attempt();
  if (!outcome && outcome.error().code == ErrorCode::disk_full) {
    const bool had_reserve = reserve_.give_up();
    run_out_of_space(outcome.error());
    if (had_reserve) outcome = attempt();
  }

  if (outcome) {
    if (store_->fault.set(std::nullopt)) options_->warn("the disk takes writes again");
    merge_steps_ = 0;
    merge_pause_ms_ = 0;
    flushed_at_ms_ = options_->clock->steady_ms();
  } else if (outcome.error().code != ErrorCode::unavailable || !options_->stop.stop_requested() ||
             !store_->has_memory(store_->take_turn())) {
    // A flush that a stop has cut short is no reason to refuse the writes that still fit.
    Error refusal{outcome.error().code, "writes are refused: " + outcome.error().message};
    if (store_->fault.set(refusal)) options_->warn(refusal.message);
  }
  return outcome;
}

Result<Store::Instant> Maintenance::flush_all() {
  const std::lock_guard lock(mutex_);
  if (!store_->journal().is_open() || has_frozen_table(*store_->view())) {
    ONESEEK_TRY(empty_memory());
  }
  store_->freeze(store_->take_turn());
  if (has_frozen_table(*store_->view())) ONESEEK_TRY(empty_memory());
  View view = *store_->view();
  view.memory.clear();
  return Store::Instant{std::make_shared<const View>(std::move(view)), folder_->manifest().flushed};
}

Result<> Maintenance::compact() {
  ONESEEK_TRY(flush_all());
  std::unique_lock lock(mutex_);
  const uint64_t full_merges = merger_.full_merges();
  merger_.plan_full(store_->view()->runs);
  while (merger_.full_merges() == full_merges) {
    ONESEEK_TRY(check_stop(options_->stop));
    // Damage that another thread's step met has dropped the plan. This thread must report it.
    if (!merger_.merging_all()) merger_.plan_full(store_->view()->runs);
    merge_pause_ms_ = 0;
    ONESEEK_TRY(step_locked());
    lock.unlock();
    lock.lock();
  }
  return {};
}

void Maintenance::give_up_on_room() {
  const Error refusal{ErrorCode::disk_full,
                      "the store has reached its --max-disk, so only deletions are taken; delete "
                      "keys or raise the limit"};
  if (store_->at_limit.set(refusal)) options_->warn(refusal.message);
}

void Maintenance::tend_limit() {
  if (!store_->at_limit.on() || store_->used_bytes() >= store_->disk_limit.resume_bytes()) return;
  store_->at_limit.set(std::nullopt);
  options_->warn("the store has room within its --max-disk again, and all writes are taken");
}

void Maintenance::tend_reserve() {
  // Both memory tables, and a table from each input of a merge.
  const uint64_t needed_bytes =
      std::min<uint64_t>(options_->memory_bytes, 2U << 30) + 10 * folder_->largest_table_bytes();
  if (!reserve_.refill(needed_bytes, folder_->table_bytes() + store_->journal().size_bytes())) {
    run_out_of_space({ErrorCode::disk_full, "no space is left beside the store's reserve"});
  } else if (store_->low_space.set(std::nullopt)) {
    options_->warn("the disk has room again, and all writes are taken");
  }
}

void Maintenance::run_out_of_space(const Error& cause) {
  if (store_->low_space.on()) return;
  reserve_.give_up();
  const Error refusal{ErrorCode::disk_full,
                      "the disk under " + options_->folder +
                          " is full, so only deletions are taken; delete keys or free some space"};
  store_->low_space.set(refusal);
  options_->warn(refusal.message + " (" + cause.message + ")");
}

void Maintenance::tidy_up() {
  folder_->delete_leftovers();
  store_->free_unused_views();
  backlog_bytes_ = merger_.backlog_bytes(store_->view()->runs);
}

void Maintenance::report(Stats& stats) const {
  const auto view = store_->view();
  stats.backlog_bytes = store_->journal().backlog_bytes();
  stats.disk_bytes += stats.backlog_bytes;
  stats.flushes = flushes_;
  stats.merges = merger_.merges();
  stats.evictions = evictor_ ? evictor_->evictions() : 0;
  stats.expirations = folder_->expirations();
  stats.merge_backlog_bytes =
      backlog_bytes_ + (has_frozen_table(*view) ? view->memory.back()->arena().size_bytes() : 0);
  stats.table_bytes_written = folder_->table_bytes_written();
}

}  // namespace oneseek::storage
