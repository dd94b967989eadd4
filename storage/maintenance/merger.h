#pragma once

#include <vector>

#include "storage/maintenance/merge_policy.h"
#include "storage/maintenance/store_folder.h"
#include "storage/store/store.h"

namespace oneseek::storage {

/// Plans merges, and does them a table at a time.
///
/// A step moves one range of places from the input runs to an output run that lies just above
/// them. Between steps the runs are a valid store, so a merge needs little spare disk, flushes can
/// come between its steps, and a crash loses one step. Runs that pile up above a long merge get a
/// merge of their own, which goes first. One thread at a time uses it.
class Merger {
 public:
  enum class Mood {
    busy,          ///< Writes are coming: rewrite little.
    idle,          ///< Tidy up, for quicker lookups and less disk.
    near_limit,    ///< Reclaim early, so that writers need not wait at the disk limit.
    short_of_disk  ///< Reclaim whatever there is.
  };

  Merger(const Options& options, StoreFolder& folder, Store& store);

  /// Starts a merge if the runs call for one. Returns whether any is under way.
  [[nodiscard]] bool plan(const Runs& runs, Mood mood);
  /// Puts a merge of all the runs in place of any others.
  void plan_full(const Runs& runs);
  /// Does and commits a step of the merge that goes first, and returns the runs after it.
  [[nodiscard]] Result<Runs> step(const Runs& runs, Mood mood);

  /// Tells it of a flush, which added at most one run, and may have changed the space map.
  void note_flush(const View& before, const View& after);
  /// Tells it that all the runs have been replaced.
  void reset();

  /// How many steps should come before the next flush, so that writers cannot outrun merging.
  [[nodiscard]] size_t steps_per_flush(const Runs& runs) const;
  [[nodiscard]] uint64_t backlog_bytes(const Runs& runs) const;
  /// Whether a merge that reaches down to the oldest run is under way.
  [[nodiscard]] bool merging_all() const {
    return !under_way_.empty() && under_way_.front().beneath == 0;
  }
  /// Rises each time that such a merge ends, or the runs are replaced.
  [[nodiscard]] uint64_t full_merges() const { return full_merges_; }
  /// Any thread.
  [[nodiscard]] uint64_t merges() const { return merges_; }

 private:
  /// From the oldest, the runs are: `beneath` others, the inputs, the output, and newer ones.
  struct Merge {
    size_t beneath;
    size_t inputs;
    bool has_output = false;

    [[nodiscard]] size_t height() const { return beneath + inputs + (has_output ? 1 : 0); }
  };

  void update_garbage(const Runs& runs, Mood mood);
  [[nodiscard]] bool must_cut_now(const Run& oldest) const;
  [[nodiscard]] Result<Runs> advance(const Runs& runs, Mood mood);
  /// Rewrites the first file of a run without the part that a merge has consumed.
  [[nodiscard]] Result<Runs> trim(const Runs& runs, size_t run);

  const Options* options_;
  StoreFolder* folder_;
  Store* store_;
  SeededRandom sampling_;
  std::vector<Merge> under_way_;  ///< Each lies above the one before.
  size_t damaged_runs_ = 0;       ///< That many of the oldest are left out of merges.
  int64_t damaged_at_ms_ = 0;

  /// Once is enough: a table that is still large after a merge holds a huge value.
  bool cut_planned_ = false;
  double garbage_ = 0;
  uint64_t flushed_bytes_ = 1;  ///< Since the estimate. There has been none yet.
  int64_t estimated_at_ms_ = 0;
  uint64_t full_merges_ = 0;
  std::atomic<uint64_t> merges_{0};
};

}  // namespace oneseek::storage
