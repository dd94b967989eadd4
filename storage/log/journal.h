#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <optional>
#include <vector>

#include "storage/log/log_file.h"
#include "storage/log/log_span.h"
#include "storage/log/losses.h"
#include "storage/memory/memory_table.h"

namespace oneseek::storage {

/// Carries committed writes from memory tables to their logs, and knows which tickets are durable.
///
/// A table's arena is the queue: a writer only commits there, and whoever calls `write` or `sync`
/// next takes all that has gathered as one group. After a failure the journal closes, hides the
/// writes that it had not yet called durable, and never touches those files again.
class Journal {
 public:
  /// All that replicas can be sent.
  struct Shelf {
    std::shared_ptr<const LogSpans> backlog;
    LogSpans live;  ///< These follow the backlog.
    Ticket last;    ///< The last durable write.

    [[nodiscard]] LogSpans all() const;
  };

  /// It starts closed, after the write `last`, with which `found` ends. With `written_is_durable`,
  /// a ticket does not wait for its sync.
  Journal(bool written_is_durable, Ticket last, LogSpans found, std::function<void()> on_settled);

  /// Starts afresh after the write `last`. The writes up to `committed` that were not durable have
  /// failed, and any after that are in tables.
  void open(Ticket committed, Ticket last, LogSpans backlog);
  /// Drops the logs. All tickets must be settled.
  void close();
  /// Closes as it does when a write fails.
  void fail_with(Error cause);
  [[nodiscard]] bool is_open() const { return open_.load(); }
  /// Why it closed, if it failed.
  [[nodiscard]] std::optional<Error> failure() const;

  /// Adds the table that takes the writes after `start`, with its log.
  void follow(std::shared_ptr<MemoryTable> table, std::shared_ptr<LogWriter> log, Mark start);
  /// Forgets the oldest table, which is safe in a table file. Its log may now end `backlog`.
  void release_oldest(LogSpans backlog);
  void drop_backlog();
  /// Empty once the journal has failed or been closed.
  [[nodiscard]] Shelf shelf() const;

  [[nodiscard]] Result<> write();
  /// Writes, and syncs. A caller who waits for another's sync often finds its own work done.
  [[nodiscard]] Result<> sync();
  /// Does what makes every committed write durable.
  [[nodiscard]] Result<> settle() { return written_is_durable_ ? write() : sync(); }

  [[nodiscard]] Result<bool> durable(Ticket ticket) const;
  [[nodiscard]] Ticket last_durable() const { return durable_.load(); }
  /// The size of its logs.
  [[nodiscard]] uint64_t size_bytes() const { return size_bytes_; }
  [[nodiscard]] uint64_t backlog_bytes() const { return backlog_bytes_; }
  void report(Stats& stats) const;

 private:
  struct LoggedTable {
    std::shared_ptr<MemoryTable> table;
    std::shared_ptr<LogWriter> log;
    LogSpan span;
    EntryRef written_end = Arena::kFirst;
  };

  void keep(LogSpans backlog);
  [[nodiscard]] Result<> write_group(LoggedTable& logged);
  /// Takes the outcome of I/O that, if it succeeded, made the writes up to `last` durable.
  [[nodiscard]] Result<> conclude(Result<> outcome, Ticket last, std::unique_lock<std::mutex> lock);

  const bool written_is_durable_;
  const std::function<void()> on_settled_;

  std::mutex sync_mutex_;     ///< Held across a sync, and taken before `mutex_`.
  mutable std::mutex mutex_;  ///< Held across a write, and guards what follows.
  std::vector<LoggedTable> tables_;
  std::shared_ptr<const LogSpans> backlog_;
  Ticket written_;
  std::optional<Error> failure_;
  Losses losses_;

  std::atomic<bool> open_{false};
  std::atomic<Ticket> durable_;
  std::atomic<Ticket> last_lost_{0};
  std::atomic<uint64_t> size_bytes_{0};
  std::atomic<uint64_t> backlog_bytes_{0};
  std::atomic<uint64_t> bytes_written_{0};
  std::atomic<uint64_t> syncs_{0};
  std::atomic<uint64_t> sync_time_us_{0};
};

}  // namespace oneseek::storage
