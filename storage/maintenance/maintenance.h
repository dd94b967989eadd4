#pragma once

#include "storage/maintenance/evictor.h"
#include "storage/maintenance/merger.h"
#include "storage/maintenance/space_reserve.h"
#include "storage/store/store.h"
#include "storage/system/fair_mutex.h"

namespace oneseek::storage {

/// All that changes a store's files, apart from appending to a log: flushes, merges, evictions,
/// checkpoints and restores. Any thread may call it, but not within a turn; it does one step at a
/// time.
///
/// Every step writes new files, commits a manifest, and only then changes the view and deletes
/// what it replaced. So a step that fails, or is cut short, leaves only files that nothing names.
class Maintenance {
 public:
  Maintenance(const Options& options, StoreFolder& folder, Store& store);

  /// Does the step that is most due. False if none is.
  [[nodiscard]] Result<bool> step();
  /// Takes a step towards room for a writer, unless there is room by now.
  void make_room();
  /// Puts all committed writes into tables, and returns the store as of a moment during the call.
  [[nodiscard]] Result<View> flush_all();
  [[nodiscard]] Result<> compact();
  [[nodiscard]] Result<> restore(const std::string& path, bool only_if_empty);
  /// Fails the journal if a file is lost, so that a checkpoint follows. Steps do this each second.
  void look_for_lost_files();

  void report(Stats& stats) const;

 private:
  [[nodiscard]] Result<bool> step_locked();
  void look_for_lost_files_locked();
  [[nodiscard]] Merger::Mood sense_mood();
  [[nodiscard]] bool is_stale(const View& view, Merger::Mood mood) const;
  [[nodiscard]] bool merges_go_first(const Runs& runs, Merger::Mood mood) const;
  [[nodiscard]] Result<> merge(Merger::Mood mood);

  /// Flushes the frozen table, or takes a checkpoint if the journal is closed. Writes are refused
  /// from when that fails until it succeeds.
  [[nodiscard]] Result<> empty_memory();
  [[nodiscard]] Result<> flush();
  /// The one way to a new pair of logs: after a start, a failed log, or the loss of a file.
  [[nodiscard]] Result<> checkpoint();
  [[nodiscard]] Result<> put_back_tables();
  /// Returns `view` with its memory tables moved into a new run.
  [[nodiscard]] Result<View> write_run(View view, const std::stop_token& stop);
  /// Commits the runs of `view` as all there is, with empty logs.
  [[nodiscard]] Result<> commit_fresh_logs(const View& view, std::array<Store::Log, 2>& logs);
  [[nodiscard]] Result<> replace_with(View snapshot, bool only_if_empty);

  /// Once writers wait and nothing is left to reclaim, it refuses them instead.
  void give_up_on_room();
  void tend_limit();
  void tend_reserve();
  void run_out_of_space(const Error& cause);
  /// Ends a step, whether or not it succeeded.
  void tidy_up();

  const Options* options_;
  StoreFolder* folder_;
  Store* store_;

  FairMutex mutex_;
  Merger merger_;
  std::optional<Evictor> evictor_;
  SpaceReserve reserve_;
  size_t merge_steps_ = 0;  ///< Since the last flush.
  int64_t merge_pause_ms_ = 0;
  int64_t merge_failed_at_ms_ = 0;
  Ticket last_seen_ = 0;
  int64_t written_at_ms_;
  int64_t flushed_at_ms_;
  int64_t looked_at_ms_;

  std::atomic<uint64_t> flushes_{0};
  std::atomic<uint64_t> backlog_bytes_{0};
};

}  // namespace oneseek::storage
