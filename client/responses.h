#pragma once

#include "oneseek/result.h"
#include "proto/messages.h"

namespace oneseek::client {

/// For `Result::map`, where success is all that a response says.
inline void nothing_more(const proto::Response& /*response*/) {}

/// For a response whose lists do not match its request.
[[nodiscard]] inline tl::unexpected<Error> misshapen_reply(
    ErrorCode code = ErrorCode::unavailable) {
  return fail(code, "the server's reply does not fit the request");
}

}  // namespace oneseek::client
