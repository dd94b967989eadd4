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
  /// True once the ticket is as durable as the sync mode promises, false until then, and an error
  /// if the log failed and its writes were undone. One atomic load, or two.
  [[nodiscard]] Result<bool> durable(Ticket ticket) const;
  /// Submits, and waits until the ticket is settled.
  [[nodiscard]] Result<> wait(Ticket ticket);
  /// Waits until all committed writes are on the disk, in either mode.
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

  /// An error, with the cause, while writes are refused.
  [[nodiscard]] Result<> health() const;
  /// Takes a few milliseconds, whatever the size of the store.
  [[nodiscard]] Stats stats() const;

 private:
  struct State;
  explicit Engine(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

}  // namespace oneseek::storage
