#pragma once

#include <deque>
#include <memory>
#include <string_view>
#include <vector>

#include "client/connection_pool.h"

namespace oneseek::client {

/// A connection that stays with its caller, for requests that depend on those before them.
struct Lease {
  ConnectionPool* pool = nullptr;
  std::unique_ptr<Connection> connection;

  /// Call it only when the server keeps nothing for the connection. Without this, it is closed.
  void give_back() {
    if (connection) pool->give_back(std::move(connection));
  }
};

/// Chooses the server for each call, and decides what may be tried again. Safe to call from any
/// thread.
class Router {
 public:
  [[nodiscard]] static Result<std::shared_ptr<Router>> make(std::string_view addresses,
                                                            const ClientOptions& options);

  [[nodiscard]] size_t size() const { return pools_.size(); }
  [[nodiscard]] ConnectionPool& pool(size_t server) { return pools_[server]; }

  /// Opens a connection to the first server that answers, or gives the first one's error.
  [[nodiscard]] Result<> reach_any();

  /// The first server, or for what may be spread, the less busy of two that are drawn at random.
  /// With one draw the busiest of n servers is about ln n / ln ln n ahead; with two, ln ln n.
  [[nodiscard]] size_t choose(const Traits& traits, const std::vector<size_t>& failed = {});

  /// Runs `frames` in `database` on the server `first`, whose Load the caller holds, and goes
  /// elsewhere if that fails and is safe. Returns the connection that finished them, if one did.
  [[nodiscard]] Lease run_on(size_t first, uint32_t database, std::string_view frames,
                             const ReplySink& sink);
  [[nodiscard]] Lease run(uint32_t database, std::string_view frames, const ReplySink& sink);
  /// With `kept`, the connection goes there and not back to its pool.
  [[nodiscard]] Result<proto::Response> call(uint32_t database, const proto::Request& request,
                                             Lease* kept = nullptr);

 private:
  std::deque<ConnectionPool> pools_;
};

}  // namespace oneseek::client
