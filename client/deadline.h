#pragma once

#include <chrono>

namespace oneseek::client {

using Deadline = std::chrono::steady_clock::time_point;

/// A timeout of zero never comes.
[[nodiscard]] Deadline deadline_after(std::chrono::milliseconds timeout);

/// Waits for any of `poll`'s events. False at the deadline.
[[nodiscard]] bool poll_until(int descriptor, short events, Deadline deadline);

}  // namespace oneseek::client
