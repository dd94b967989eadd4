#pragma once

#include <memory>
#include <string>

#include "storage/base/backpressure.h"
#include "storage/base/limits.h"
#include "storage/base/options.h"
#include "storage/base/stats.h"
#include "storage/store/waiting_lines.h"
#include "storage/transaction.h"

namespace oneseek::storage {

class ReplicaSet;

/// A store in a folder. Safe to call from any thread.
class Engine {
 public:
  /// Creates or recovers the store. `unavailable` if another process has it open.
  [[nodiscard]] static Result<std::unique_ptr<Engine>> open(Options options);
  /// Closes it, if that has not been done.
  ~Engine();
  /// Ends its threads, saves any file that is lost, and syncs. An error means that a start may not
  /// find every acknowledged write. No write may follow.
  [[nodiscard]] Result<> close();

  /// As they were given, except that `files` stays in the folder that was opened.
  [[nodiscard]] const Options& options() const;

  /// As its Role says. One atomic load.
  [[nodiscard]] bool follows() const;

  [[nodiscard]] Reader read() const;
  /// Waits for its turn and for room in memory. While writes are refused, its writes say why.
  [[nodiscard]] Transaction begin();
  /// The same, for work that may take long: `backpressure` is `blocked` meanwhile.
  [[nodiscard]] Transaction begin_lengthy();
  [[nodiscard]] Backpressure backpressure() const;
  /// While a thread holds a pass, its `begin` does not wait behind a lengthy transaction or a
  /// restore. The pass is empty if one has come since `backpressure` was asked.
  [[nodiscard]] WriterGate::Pass try_pass();
  [[nodiscard]] WaitingLines& waiting_lines();

  /// Sends all committed writes on their way to the log, and never waits for a sync. Call it once
  /// after many commits: they share one write and one sync. Returns a ticket that covers them.
  Ticket submit();
  /// Whether a `submit` has anything left to send, or a sync is under way.
  [[nodiscard]] bool has_unsettled_writes() const;
  /// True once the ticket is as durable as the sync mode and `min_replicas` promise, and false
  /// until then. An error if the log failed and its writes were undone, or if too few replicas are
  /// left to confirm them. A few atomic loads.
  [[nodiscard]] Result<bool> durable(Ticket ticket) const;
  /// Submits, and waits until the ticket is settled.
  [[nodiscard]] Result<> wait(Ticket ticket);
  /// Waits until all committed writes are on this store's disk, in either mode.
  [[nodiscard]] Result<> sync();

  /// Merges everything into one run of tables, and returns when that is done.
  [[nodiscard]] Result<> compact();
  /// Does one step of flushing, merging or recovering. False if none was due.
  [[nodiscard]] Result<bool> maintain();
  /// Writes the store at one instant as a snapshot file, durably. Writes go on meanwhile.
  [[nodiscard]] Result<> write_snapshot(const std::string& path);
  /// Replaces all data, atomically and durably, with a snapshot file. With `only_if_empty`, a store
  /// that has keys gives `not_empty`. The role stays, and a store that follows gives `read_only`.
  [[nodiscard]] Result<> restore(const std::string& path, bool only_if_empty);

  /// How far the store has come in its history.
  struct Progress {
    Lineage lineage;
    Offset committed;
    Offset durable;  ///< On this store's disk.
  };
  [[nodiscard]] Progress progress() const;
  [[nodiscard]] ReplicaSet& replicas();
  /// An error while too few replicas are in step.
  [[nodiscard]] Result<> check_quorum() const;

  /// An error, with the cause, while the disk has writes refused.
  [[nodiscard]] Result<> health() const;
  /// Takes a few milliseconds, whatever the size of the store.
  [[nodiscard]] Stats stats() const;

 private:
  friend class Feed;
  friend class Intake;
  struct State;
  explicit Engine(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

}  // namespace oneseek::storage
