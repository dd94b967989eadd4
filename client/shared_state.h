#pragma once

#include <deque>
#include <memory>

#include "client/async_queue.h"
#include "client/router.h"
#include "oneseek/client.h"

namespace oneseek {

/// What the copies of a Client share.
struct Client::SharedState {
  /// Addresses the request to `snapshot`, unless that is empty.
  [[nodiscard]] Result<proto::Response> call(proto::Request request, const std::string& snapshot,
                                             uint32_t database) const {
    if (!snapshot.empty()) request.set_snapshot(snapshot);
    return router->call(database, request);
  }
  /// For a request that is about no one database.
  [[nodiscard]] Result<proto::Response> call(const proto::Request& request) const {
    return router->call(0, request);
  }

  std::shared_ptr<client::Router> router;
  std::deque<client::AsyncQueue> async_queues;  ///< One for each server.
};

}  // namespace oneseek
