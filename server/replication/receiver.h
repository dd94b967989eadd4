#pragma once

#include <atomic>
#include <mutex>

#include "server/replication/link_board.h"
#include "server/replication/psync.h"
#include "server/replication/spool.h"
#include "storage/system/worker.h"

namespace oneseek::server::replication {

/// A thread that takes all that the primary sends, however slowly it is applied, since a primary
/// drops a replica for which it must buffer too much. It also keeps acknowledging.
class Receiver {
 public:
  /// The stream starts after `offset`, and after a dump if there is a `frame`.
  Receiver(Link link, std::optional<DumpFrame> frame, uint64_t offset, const std::string& folder,
           LinkBoard& board);
  ~Receiver();
  [[nodiscard]] Result<> start();

  /// Each ends with the link's failure. A whole dump ends with `damaged`, which no reader asks for.
  [[nodiscard]] Spool& dump() { return dump_; }
  [[nodiscard]] Spool& stream() { return stream_; }

  /// The store has the stream up to here, durably. The primary hears of it within a second.
  void note_durable(uint64_t offset) { durable_offset_ = offset; }
  /// Tells it now.
  void acknowledge();

 private:
  [[nodiscard]] Result<> receive_some();
  [[nodiscard]] Result<> pass_on_dump();

  Spool dump_;
  Spool stream_;
  LinkBoard& board_;
  std::atomic<uint64_t> durable_offset_ = 0;

  std::mutex mutex_;  ///< For all below.
  Link link_;
  std::optional<DumpFrame> frame_;  ///< Until all of the dump has come.
  uint64_t dump_bytes_ = 0;
  const uint64_t first_offset_;
  uint64_t offset_;
  std::chrono::steady_clock::time_point acknowledged_;
  bool ended_ = false;

  storage::Worker thread_;
};

}  // namespace oneseek::server::replication
