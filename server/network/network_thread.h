#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <thread>
#include <unordered_map>
#include <vector>

#include "server/disk/direct_reads.h"
#include "server/network/event_loop.h"
#include "server/network/port.h"
#include "server/network/worker_pool.h"
#include "server/session/session.h"

namespace oneseek::server {

class Connection;

/// Where network threads send what would block them.
struct Workers {
  /// Each waits for one batch of cold reads, so their number is the depth of the disk's queue.
  WorkerPool brief{64};
  WorkerPool lengthy{8};
  ReadPath read_path = ReadPath::threads;
};

/// One thread, its event loop and its connections. A round is one pass over the sockets that are
/// ready; all the writes of a round go to the log together.
class NetworkThread {
 public:
  NetworkThread(Services& services, Workers& workers);
  ~NetworkThread();

  // From any thread.

  void adopt(Arrival arrival);
  /// Says that tickets have been settled. It wakes the thread only if replies wait there.
  void notify_settled();
  /// Serves the requests that have arrived, closes every connection, and ends the thread.
  void begin_shutdown();
  void join();

  // For its connections.

  [[nodiscard]] EventLoop& loop() { return loop_; }
  [[nodiscard]] WorkerPool& workers(Session::JobLength length) {
    return length == Session::JobLength::brief ? workers_.brief : workers_.lengthy;
  }
  /// Whether to leave cold buckets to `direct_reads`.
  [[nodiscard]] bool reads_directly() const { return read_path_ != ReadPath::threads; }
  /// Null if the system refuses, after which the thread no longer reads directly.
  [[nodiscard]] DirectReads* direct_reads();
  /// Null when the daemon serves a snapshot.
  [[nodiscard]] storage::Engine* engine() const { return engine_; }
  [[nodiscard]] CommandCounters* counters(const ProtocolKind& protocol);
  /// Has this round's writes submitted once it ends, and those before them are settled.
  void submit_after_round();
  /// Has `connection` told once tickets may have been settled.
  void await_tickets(std::shared_ptr<Connection> connection);
  /// Each has its own allowance of warnings, so that slow requests hide no closed connection.
  enum class Concern { fault, slowness };
  /// Logs at most one line a second, so that clients cannot flood the log.
  void warn(const ClientRecord& client, std::string_view message, Concern concern = Concern::fault);
  void forget(Connection& connection);

 private:
  [[nodiscard]] bool may_submit() const;
  void release_waiters();
  void tick();
  void stop_if_done();

  Services& services_;
  Workers& workers_;
  storage::Engine* engine_;
  EventLoop loop_;
  ReadPath read_path_ = workers_.read_path;
  std::unique_ptr<DirectReads> direct_reads_;
  std::unordered_map<Connection*, std::shared_ptr<Connection>> connections_;
  std::map<const ProtocolKind*, CommandCounters*> counters_;

  std::vector<std::shared_ptr<Connection>> waiters_;
  std::vector<std::shared_ptr<Connection>> released_;  ///< Kept only for its capacity.
  std::atomic<bool> wants_wake_ = false;
  bool submit_due_ = false;
  storage::Ticket submitted_ = 0;

  Instant last_warning_;
  Instant last_slowness_warning_;
  uint64_t warnings_left_out_ = 0;
  std::optional<Instant> shutdown_began_;
  std::thread thread_;
};

}  // namespace oneseek::server
