#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "server/pubsub/topic_kind.h"
#include "server/session/bell.h"
#include "server/session/protocol.h"
#include "storage/base/space.h"

namespace oneseek::server {

/// Whether another thread wants a connection closed, and how.
enum class Dismissal : uint8_t {
  none,
  after_replies,
  at_once,
  overrun,  ///< At once, because it has not kept up with its messages.
};

/// Whether a command of the client waits for a key, and how CLIENT UNBLOCK wants that to end.
enum class Block : uint8_t { none, waiting, to_time_out, to_fail };

/// What others may see of a connection, and how they reach it.
struct ClientRecord {
  /// What the client has said of itself with CLIENT SETINFO.
  struct Library {
    std::string name;
    std::string version;
  };

  uint64_t id = 0;  ///< From 1, and never used again.
  const ProtocolKind* protocol = nullptr;
  int descriptor = -1;
  bool on_unix_socket = false;
  std::string peer;  ///< HOST:PORT or PATH:0, as is `local`.
  std::string local;
  std::chrono::steady_clock::time_point connected;
  std::atomic<std::chrono::steady_clock::time_point> last_active;
  /// An index into `protocol->commands`, or -1. It is set as replies leave.
  std::atomic<int> last_command = -1;
  /// Its buffers, as they were at the end of its last turn.
  std::atomic<size_t> input_bytes = 0;
  std::atomic<size_t> spare_input_bytes = 0;
  std::atomic<size_t> output_bytes = 0;
  /// How many commands wait for EXEC, or -1 outside MULTI.
  std::atomic<int64_t> queued_commands = -1;
  /// The selected database, for every protocol. Only the connection's own requests change it.
  std::atomic<storage::Database> database = 0;
  /// Set once no reply can reach the client. A job that only reads should then give up.
  std::atomic<bool> gone = false;
  std::atomic<bool> is_replica = false;
  std::atomic<Dismissal> dismissal = Dismissal::none;
  std::atomic<Block> block = Block::none;
  pubsub::ForEachKind<std::atomic<size_t>> subscriptions{};
  Bell bell;

  /// From any thread. The connection starts no further batch of requests.
  void dismiss(Dismissal how);
  /// To a channel or a pattern.
  [[nodiscard]] bool subscribes() const {
    return subscriptions[pubsub::kChannel] != 0 || subscriptions[pubsub::kPattern] != 0 ||
           subscriptions[pubsub::kShardChannel] != 0;
  }

  [[nodiscard]] std::string name() const;
  void set_name(std::string name);
  [[nodiscard]] Library library() const;
  void set_library(Library library);

 private:
  mutable std::mutex mutex_;
  std::string name_;
  Library library_;
};

/// The open connections. Safe to call from any thread.
class Clients {
 public:
  /// Gives the record its id.
  void add(const std::shared_ptr<ClientRecord>& client);
  void remove(const ClientRecord& client);
  /// Removes a client and has its connection closed. False if it was not open.
  [[nodiscard]] bool dismiss(const ClientRecord& client, Dismissal how);
  /// False unless the client with this id is blocked.
  [[nodiscard]] bool unblock(uint64_t id, Block how);
  void count_refusal() { ++refused_; }

  /// In order of id.
  [[nodiscard]] std::vector<std::shared_ptr<const ClientRecord>> list() const;
  [[nodiscard]] size_t open() const;
  [[nodiscard]] size_t blocked() const;
  [[nodiscard]] uint64_t accepted() const;
  [[nodiscard]] uint64_t refused() const { return refused_; }

 private:
  mutable std::mutex mutex_;
  std::map<uint64_t, std::shared_ptr<ClientRecord>> open_;
  uint64_t accepted_ = 0;
  std::atomic<uint64_t> refused_ = 0;
};

}  // namespace oneseek::server
