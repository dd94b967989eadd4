#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <vector>

#include "client/connection.h"
#include "client/sentinels.h"

namespace oneseek::client {

/// The idle connections to one server, with that server's load and whether it answers. The server
/// has a fixed address, or is whichever the Sentinels name. Safe to call from any thread.
class ConnectionPool {
 public:
  /// Counts requests as in flight for as long as it lives.
  class Load {
   public:
    Load(ConnectionPool& pool, size_t requests) : pool_(&pool), requests_(requests) {
      pool.in_flight_ += requests;
    }
    Load(Load&& other) noexcept
        : pool_(other.pool_), requests_(std::exchange(other.requests_, 0)) {}
    ~Load() { pool_->in_flight_ -= requests_; }

   private:
    ConnectionPool* pool_;
    size_t requests_;
  };

  ConnectionPool(Address address, ClientOptions options, std::optional<TlsContext> tls);
  explicit ConnectionPool(std::shared_ptr<Sentinels> sentinels);

  /// An idle connection that is still open, or else a new one. It prefers one that is in
  /// `database`.
  [[nodiscard]] Result<std::unique_ptr<Connection>> take_connection(uint32_t database);
  void give_back(std::unique_ptr<Connection> connection);

  [[nodiscard]] size_t in_flight() const { return in_flight_; }

  /// False for a while after a failure, and for twice as long after each further one.
  [[nodiscard]] bool worth_trying() const;
  /// A server that has failed gets one try at a time, so that few calls wait on it in vain.
  void note_try();
  void note_failure();
  /// The server has answered every request on `connection`, if only with errors.
  void note_answers(const Connection& connection);

 private:
  void avoid_for(std::chrono::milliseconds pause);
  void drop_connections();

  const Address address_;
  const ClientOptions options_;
  const std::optional<TlsContext> tls_;
  const std::shared_ptr<Sentinels> sentinels_;  ///< If set, it replaces the three above.

  std::mutex idle_mutex_;
  std::vector<std::unique_ptr<Connection>> idle_;
  Deadline doubted_at_;  ///< A connection from before it may lead to a former primary.

  std::atomic<size_t> in_flight_ = 0;
  std::atomic<unsigned> failures_ = 0;  ///< In a row.
  std::atomic<Deadline> avoid_until_{Deadline()};
};

}  // namespace oneseek::client
