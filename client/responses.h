#pragma once

#include "oneseek/client.h"
#include "proto/messages.h"

namespace oneseek::client {

/// For `Result::map`, where success is all that a response says.
inline void nothing_more(const proto::Response& /*response*/) {}

[[nodiscard]] inline KeyType type_at(const proto::Response& response, int index) {
  static_assert(proto::KEY_TYPE_HASH == static_cast<int>(KeyType::hash) &&
                proto::KeyType_MAX == static_cast<int>(KeyType::stream));
  return index < response.types_size() ? static_cast<KeyType>(response.types(index))
                                       : KeyType::string;
}

/// For a response whose lists do not match its request.
[[nodiscard]] inline tl::unexpected<Error> misshapen_reply(
    ErrorCode code = ErrorCode::unavailable) {
  return fail(code, "the server's reply does not fit the request");
}

}  // namespace oneseek::client
