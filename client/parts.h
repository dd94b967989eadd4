#pragma once

#include <deque>
#include <memory>

#include "client/lane.h"
#include "client/router.h"
#include "oneseek/client.h"

namespace oneseek {

/// What the copies of a Client share.
struct Client::Parts {
  /// Addresses the request to `snapshot`, unless that is empty.
  [[nodiscard]] Result<proto::Response> call(proto::Request request,
                                             const std::string& snapshot = {}) const {
    if (!snapshot.empty()) request.set_snapshot(snapshot);
    return router->call(request);
  }

  std::shared_ptr<client::Router> router;
  std::deque<client::Lane> lanes;  ///< One for each server.
};

namespace client {

/// For `Result::map`, where success is all that a response says.
inline void nothing_more(const proto::Response& /*response*/) {}

/// For a response whose lists do not match its request.
[[nodiscard]] inline tl::unexpected<Error> misshapen_reply(
    ErrorCode code = ErrorCode::unavailable) {
  return fail(code, "the server's reply does not fit the request");
}

}  // namespace client
}  // namespace oneseek
