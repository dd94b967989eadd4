#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "server/commands/command_queue.h"
#include "server/redis/reply.h"
#include "server/session/session.h"

namespace oneseek::server::redis {

/// How many keys are looked up together. More would not overlap more cache misses.
inline constexpr size_t kBatchKeys = 32;

/// What clients have said of themselves with CLIENT SETINFO.
struct ClientLibraries {
  struct Library {
    std::string name;
    std::string version;
  };

  std::mutex mutex;
  std::map<uint64_t, Library> by_client;
};

/// What one connection keeps between its commands.
struct ClientState {
  enum class Multi { off, queueing, spoiled };

  ClientState(Session& its_session, ClientLibraries& all_libraries);
  ClientState(const ClientState&) = delete;
  ClientState& operator=(const ClientState&) = delete;
  ~ClientState();

  /// Counts `size_bytes` on top of the queue and the watched keys, if the limits allow it.
  [[nodiscard]] Result<> make_room(size_t size_bytes);
  /// Stops counting what has been dropped since.
  void return_room();
  /// Counts all but `kept_bytes` for as long as the result lasts instead, so that a job gives its
  /// room back even if the client sends nothing more.
  [[nodiscard]] std::shared_ptr<void> lend_room(size_t kept_bytes);
  void unwatch();
  /// Leaves MULTI, and drops the queue and the watched keys.
  void end_transaction();
  /// An error once a shutdown wants lengthy work given up.
  [[nodiscard]] Result<> may_go_on() const;

  Session& session;  ///< Not for a command that may be queued, or that runs on a worker thread.
  Services& services;
  ClientRecord& record;
  ClientLibraries& libraries;
  storage::Engine* const engine;  ///< Null on a snapshot.

  Dialect dialect = Dialect::resp2;
  Multi multi = Multi::off;
  CommandQueue queue;
  std::shared_ptr<storage::Watch> watch;
  bool watch_failed = false;  ///< The client may believe in a guard that is not there.
  size_t watched_bytes = 0;
  size_t counted_bytes = 0;
  size_t batch_keys = kBatchKeys;  ///< Fewer while the client reads large values.
};

}  // namespace oneseek::server::redis
