#pragma once

#include <csignal>

#include "oneseek/result.h"

namespace oneseek::cli {

/// While it lives, Ctrl-C does not end the program. It ends every wait for a server or for standard
/// input instead, now and later, and so the command fails. Watches may nest.
class InterruptWatch {
 public:
  InterruptWatch();
  InterruptWatch(const InterruptWatch&) = delete;
  InterruptWatch& operator=(const InterruptWatch&) = delete;
  ~InterruptWatch();

 private:
  struct sigaction usual_{};
};

/// An error after Ctrl-C under a watch. It is for long work that waits for nothing.
[[nodiscard]] Result<> check_interrupt();

}  // namespace oneseek::cli
