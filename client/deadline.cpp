#include "client/deadline.h"

#include <poll.h>

#include <algorithm>
#include <climits>

namespace oneseek::client {

Deadline deadline_after(std::chrono::milliseconds timeout) {
  // Anything longer would overflow the clock, and is as good as never.
  constexpr std::chrono::years kLongest{100};
  if (timeout.count() == 0 || timeout > kLongest) return Deadline::max();
  return Deadline::clock::now() + timeout;
}

bool poll_until(int descriptor, short events, Deadline deadline) {
  pollfd watched{descriptor, events, 0};
  for (;;) {
    const int64_t left_ms =
        std::chrono::ceil<std::chrono::milliseconds>(deadline - Deadline::clock::now()).count();
    if (::poll(&watched, 1, static_cast<int>(std::clamp<int64_t>(left_ms, 0, INT_MAX))) > 0) {
      return true;
    }
    if (left_ms <= 0) return false;
  }
}

}  // namespace oneseek::client
