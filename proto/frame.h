#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "oneseek/result.h"

// A frame:
//
//   0        4
//   | length | a Request or a Response of that many bytes |
//
// The length comes most significant byte first, and its limit keeps the first byte under 10. So no
// text, such as an HTTP request or a Redis command, and no TLS record can pass for a frame.

namespace oneseek::proto {

inline constexpr size_t kHeaderBytes = 4;
/// Either way. There is room for a put that compares one largest value and stores another.
inline constexpr size_t kMaxBodyBytes = size_t{144} << 20;
inline constexpr size_t kMaxUnauthenticatedBodyBytes = size_t{4} << 10;
/// The keys, writes or words of one request, and the keys that one page of a scan examines.
inline constexpr size_t kMaxItems = 65'536;
inline constexpr size_t kDefaultScanItems = 1'000;
/// One piece of a pull or a push.
inline constexpr size_t kMaxChunkBytes = size_t{1} << 20;

struct Frame {
  enum class State {
    incomplete,
    complete,
    too_large,  ///< Nothing after it can be read; so too for `foreign`.
    foreign,    ///< Another protocol.
  };

  State state;
  /// With its header: what to consume, or what to wait for. Just the header's while that is cut.
  size_t size_bytes;
  std::string_view body;  ///< Only when complete.
};

/// Finds the frame at the start of `input`. It allocates nothing.
[[nodiscard]] inline Frame first_frame(std::string_view input,
                                       size_t max_body_bytes = kMaxBodyBytes) {
  const auto byte = [&](size_t at) -> size_t { return static_cast<uint8_t>(input[at]); };
  if (!input.empty() && byte(0) > kMaxBodyBytes >> 24) return {Frame::State::foreign, 0, {}};
  if (input.size() < kHeaderBytes) return {Frame::State::incomplete, kHeaderBytes, {}};
  const size_t body_bytes = byte(0) << 24 | byte(1) << 16 | byte(2) << 8 | byte(3);
  const size_t size_bytes = kHeaderBytes + body_bytes;
  if (body_bytes > max_body_bytes) return {Frame::State::too_large, size_bytes, {}};
  if (input.size() < size_bytes) return {Frame::State::incomplete, size_bytes, {}};
  return {Frame::State::complete, size_bytes, input.substr(kHeaderBytes, body_bytes)};
}

inline void write_header(char* out, size_t body_bytes) {
  for (size_t i = 0; i < kHeaderBytes; ++i) out[i] = static_cast<char>(body_bytes >> (24 - 8 * i));
}

/// Names the limit that a body of this size is past.
[[nodiscard]] Error frame_too_large(size_t body_bytes, size_t max_body_bytes = kMaxBodyBytes);

}  // namespace oneseek::proto
