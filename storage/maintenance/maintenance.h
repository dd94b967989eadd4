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
  [[nodiscard]] Result<Store::Instant> flush_all();
  [[nodiscard]] Result<> compact();
  /// Returns the ticket that the new data counts as.
  [[nodiscard]] Result<Ticket> restore(const std::string& path, bool only_if_empty);
  /// Puts a primary's tables, which are in the folder and are what `copy` lists, in the place of
  /// all data, unless the store has lost the role `expected`. They are deleted after a failure.
  [[nodiscard]] Result<> install(const Manifest& copy, std::string_view expected);
  /// Deletes table files that will not be installed, at once or when the disk lets it.
  void discard(std::span<const uint64_t> tables);
  /// As in the manifest, once the step under way has ended.
  [[nodiscard]] int64_t reclaimed_until_ms();
  /// Notes in the manifest what the replicas have confirmed, so that a start can show it at once.
  void save_confirmation();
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
  /// The part of `logs` that replicas are worth keeping.
  [[nodiscard]] LogSpans backlog_from(LogSpans logs, const View& view) const;
  [[nodiscard]] Ticket confirmed_for_manifest() const;
  /// Commits `manifest` with the runs and state of `view` as all there is, and with empty logs.
  [[nodiscard]] Result<> commit_fresh_logs(Manifest manifest, const View& view,
                                           std::array<Store::Log, 2>& logs);
  [[nodiscard]] Result<Ticket> restore_view(View snapshot, bool only_if_empty);
  /// The journal must have been synced. The new data counts as the write `last`.
  [[nodiscard]] Result<> replace_with(const Store::Turn& turn, View data, Manifest manifest,
                                      Ticket last);
  void save_confirmation_locked();
  void drop_backlog();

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
