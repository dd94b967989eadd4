#pragma once

#include <string>
#include <string_view>
#include <tuple>

#include "oneseek/result.h"
#include "proto/frame.h"
#include "proto/oneseek.pb.h"

namespace oneseek::proto {

using namespace v1;

/// Appends `message` as a frame. With a reused message and buffer it allocates nothing. False, with
/// nothing appended, if the message is past kMaxBodyBytes.
template <typename Message>
[[nodiscard]] bool append_frame(std::string& out, const Message& message) {
  const size_t body_bytes = message.ByteSizeLong();
  if (body_bytes > kMaxBodyBytes) [[unlikely]] {
    return false;
  }
  const size_t start = out.size();
  out.resize(start + kHeaderBytes + body_bytes);
  write_header(&out[start], body_bytes);
  std::ignore = message.SerializeWithCachedSizesToArray(
      reinterpret_cast<uint8_t*>(&out[start + kHeaderBytes]));
  return true;
}

/// Parses a frame's body into `request`, which keeps its memory for the next one. It enforces
/// kMaxItems before parsing, because two bytes on the wire can be a hundred in memory. After a
/// failure the connection can go on with the next frame.
[[nodiscard]] Result<> parse_request(std::string_view body, Request& request);

/// Makes `response` this error and nothing else.
void set_error(Response& response, const Error& error);
/// For a response whose status is not STATUS_OK.
[[nodiscard]] Error error_of(const Response& response);

}  // namespace oneseek::proto
