#pragma once

#include <chrono>

namespace oneseek::client {

using Deadline = std::chrono::steady_clock::time_point;

/// A timeout of zero never comes.
[[nodiscard]] Deadline deadline_after(std::chrono::milliseconds timeout);

/// Waits for any of `poll`'s events. False at the deadline, or if waits are interrupted.
[[nodiscard]] bool poll_until(int descriptor, short events, Deadline deadline);

// For the CLI, whose commands Ctrl-C stops. The library itself never interrupts a wait.

/// Call it before any wait that may be interrupted starts.
void allow_interrupts();
/// Ends the waits of all threads, and each later one until `resume_waits`. A signal handler may
/// call it.
void interrupt_waits();
void resume_waits();
[[nodiscard]] bool waits_are_interrupted();

}  // namespace oneseek::client
