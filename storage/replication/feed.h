#pragma once

#include <deque>
#include <memory>

#include "storage/engine.h"
#include "storage/replication/frames.h"
#include "storage/replication/log_cursor.h"

namespace oneseek::storage {

/// A primary's end of the link to one replica. It does no networking: it turns the store into
/// frames, and takes the replica's. One thread at a time uses it, and after an error it is dropped.
///
/// It sends only what is durable here, and reads that from the files. So a slow replica costs no
/// memory, and one that falls behind the backlog gets a new copy.
class Feed {
 public:
  /// Gives the store a Lineage if it has none. `not_empty` if the replica has joined a primary
  /// whose data has nothing to do with this store's. It may wait for the disk, as may `send`.
  [[nodiscard]] static Result<std::unique_ptr<Feed>> open(Engine& engine, const Hello& hello);
  Feed(const Feed&) = delete;
  Feed& operator=(const Feed&) = delete;
  ~Feed();

  /// Whether `send` has anything to do. A few loads.
  [[nodiscard]] bool has_news() const;
  /// Appends the next frames, about a MiB at most. True if the replica then has all that is
  /// durable.
  [[nodiscard]] Result<bool> send(std::string& out);
  /// Takes the whole frames at the front of `input`, and returns their size.
  [[nodiscard]] Result<size_t> receive(std::string_view input);

  [[nodiscard]] ReplicaSet::Seat seat() const { return seat_; }
  [[nodiscard]] bool is_copying() const { return !tables_.empty(); }
  /// Why the copy that has begun since the last call was needed. Empty if none has.
  [[nodiscard]] std::string take_reason_for_copy() { return std::exchange(reason_for_copy_, {}); }

 private:
  Feed(Engine& engine, const Hello& hello, Lineage lineage);
  [[nodiscard]] Result<> start(const Journal::Shelf& shelf, std::string& out);
  [[nodiscard]] Result<> start_copy(std::string reason, std::string& out);
  [[nodiscard]] Result<> send_table(std::string& out);
  [[nodiscard]] Result<bool> send_log(const Journal::Shelf& shelf, std::string& out);
  void send_pulse(Ticket sent, std::string& out);

  Engine& engine_;
  Store& store_;
  const ReplicaSet::Seat seat_;
  std::optional<Hello> hello_;  ///< Until it is answered.
  Lineage lineage_;
  LogCursor log_;

  std::deque<std::shared_ptr<const Table>> tables_;  ///< One of each file that is yet to be sent.
  uint64_t sent_bytes_ = 0;                          ///< Of the first.
  std::string reason_for_copy_;

  int64_t pulsed_at_ms_ = 0;
  Ticket told_confirmed_ = 0;
};

}  // namespace oneseek::storage
