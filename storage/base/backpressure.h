#pragma once

#include <chrono>

namespace oneseek::storage {

/// How a writer that must not block should wait: first for `delay`, and again while `blocked`.
struct Backpressure {
  std::chrono::microseconds delay{0};
  bool blocked = false;
};

}  // namespace oneseek::storage
