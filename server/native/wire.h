#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "proto/messages.h"
#include "server/session/replies.h"

// Requests and responses as bytes. Values go from the store straight into the reply, and the
// commonest request is read in place; all else passes through the generated messages.

namespace oneseek::server::native {

/// Whether a body opens with this operation, as every Protobuf library would write it.
[[nodiscard]] inline bool opens_with(std::string_view body, proto::Op op) {
  return body.size() >= 2 && body[0] == proto::Request::kOpFieldNumber << 3 && body[1] == op;
}

/// The key, if `body` opens with this operation and then a key of 1 to 127 bytes.
[[nodiscard]] inline std::optional<std::string_view> leading_key(std::string_view body,
                                                                 proto::Op op) {
  if (body.size() < 5 || !opens_with(body, op) ||
      body[2] != (proto::Request::kKeyFieldNumber << 3 | 2)) {
    return std::nullopt;
  }
  const size_t size_bytes = static_cast<uint8_t>(body[3]);
  if (size_bytes == 0 || size_bytes > 127 || size_bytes > body.size() - 4) return std::nullopt;
  return body.substr(4, size_bytes);
}

/// The key, if `body` is exactly a GET of the live data with a key of 1 to 127 bytes.
[[nodiscard]] inline std::optional<std::string_view> plain_get_key(std::string_view body) {
  const auto key = leading_key(body, proto::OP_GET);
  return key && key->size() + 4 == body.size() ? key : std::nullopt;
}

[[nodiscard]] inline proto::KeyType wire_type(storage::Type type) {
  static_assert(proto::KEY_TYPE_HASH == static_cast<int>(storage::Type::hash) &&
                proto::KeyType_MAX == static_cast<int>(storage::Type::stream));
  return type == storage::Type::paged_string ? proto::KEY_TYPE_STRING
                                             : static_cast<proto::KeyType>(type);
}

// Each of these finishes one reply.

/// `yes`, and the value if there is one.
void reply_item(Replies& replies, proto::Op op, const std::optional<storage::Item>& item,
                storage::Ticket ticket);
/// `response`, with one of its `values` for each item.
void reply(Replies& replies, proto::Op op, const proto::Response& response,
           storage::Ticket ticket = 0, std::span<const std::optional<storage::Item>> items = {});
void reply_error(Replies& replies, proto::Op op, const Error& error, storage::Ticket ticket = 0);

/// For a response that would be past the limit of a frame.
[[nodiscard]] Error response_too_large();
[[nodiscard]] std::string error_frame(const Error& error);

}  // namespace oneseek::server::native
