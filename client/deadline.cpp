#include "client/deadline.h"

#include <poll.h>
#include <sys/eventfd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <climits>

namespace oneseek::client {
namespace {

std::atomic<bool> interrupted_now = false;
/// Readable while waits are interrupted. `poll` passes over a negative one.
std::atomic<int> interrupt_descriptor = -1;

}  // namespace

Deadline deadline_after(std::chrono::milliseconds timeout) {
  // Anything longer would overflow the clock, and is as good as never.
  constexpr std::chrono::years kLongest{100};
  if (timeout.count() == 0 || timeout > kLongest) return Deadline::max();
  return Deadline::clock::now() + timeout;
}

bool poll_until(int descriptor, short events, Deadline deadline) {
  pollfd watched[] = {{descriptor, events, 0}, {interrupt_descriptor, POLLIN, 0}};
  for (;;) {
    const int64_t left_ms =
        std::chrono::ceil<std::chrono::milliseconds>(deadline - Deadline::clock::now()).count();
    ::poll(watched, 2, static_cast<int>(std::clamp<int64_t>(left_ms, 0, INT_MAX)));
    if (interrupted_now) return false;
    if (watched[0].revents != 0) return true;
    if (left_ms <= 0) return false;
  }
}

void allow_interrupts() {
  if (interrupt_descriptor < 0) interrupt_descriptor = ::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
}

void interrupt_waits() {
  const int usual_errno = errno;
  interrupted_now = true;
  ::eventfd_write(interrupt_descriptor, 1);
  errno = usual_errno;
}

void resume_waits() {
  interrupted_now = false;
  eventfd_t ignored = 0;
  ::eventfd_read(interrupt_descriptor, &ignored);
}

bool waits_are_interrupted() {
  return interrupted_now;
}

}  // namespace oneseek::client
