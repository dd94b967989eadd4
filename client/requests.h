#pragma once

#include <string>
#include <string_view>

#include "oneseek/client.h"
#include "proto/messages.h"

// Requests wait and travel as frames, one behind another in a string.

namespace oneseek::client {

/// What an operation allows the client to do with it.
struct Traits {
  bool writes = false;   ///< Never sent twice.
  bool spread = false;   ///< Any of the servers may answer it.
  bool lengthy = false;  ///< Under the long timeout.
};

[[nodiscard]] Traits traits_of(const proto::Frame& frame);

struct FramesSummary {
  size_t requests = 0;
  /// `writes` and `lengthy` if any request is; `spread` if all are.
  Traits traits{.spread = true};
};

[[nodiscard]] FramesSummary summarize(std::string_view frames);

template <typename Visitor>
void for_each_frame(std::string_view frames, const Visitor& visit) {
  while (!frames.empty()) {
    const proto::Frame frame = proto::first_frame(frames);
    visit(frame);
    frames.remove_prefix(frame.size_bytes);
  }
}

[[nodiscard]] proto::Request make_request(proto::Op op, std::string_view snapshot = {});
[[nodiscard]] proto::Request key_request(proto::Op op, std::string_view key);
/// Refuses the one mistake that the server would take for a write with no such condition.
[[nodiscard]] Result<> check_options(const SetOptions& options);
[[nodiscard]] proto::Request set_request(std::string_view key, std::string_view value,
                                         const SetOptions& options);
[[nodiscard]] proto::Request incr_request(std::string_view key, int64_t by);
[[nodiscard]] proto::Request expire_request(std::string_view key, std::chrono::milliseconds ttl);
[[nodiscard]] proto::Request expire_request(std::string_view key, TimePoint time);
[[nodiscard]] proto::Request import_request(const Entry& entry);
[[nodiscard]] std::string select_frame(uint32_t database);

/// These three fail only for a frame past its limit.
[[nodiscard]] Result<> append_request(std::string& frames, const proto::Request& request);
/// Appends one request that holds those in `writes`.
[[nodiscard]] Result<> append_batch(std::string& frames, std::string_view writes);
/// The same requests, addressed to a snapshot.
[[nodiscard]] Result<std::string> at_snapshot(std::string_view frames, std::string_view snapshot);

}  // namespace oneseek::client
