#pragma once

#include <atomic>

#include "storage/system/clock.h"

namespace oneseek::storage {

/// A clock that moves only when a test moves it.
class FakeClock final : public Clock {
 public:
  int64_t now_ms() const override { return now_ms_; }
  int64_t steady_ms() const override { return steady_ms_; }

  void advance(int64_t ms) {
    now_ms_ += ms;
    steady_ms_ += ms;
  }
  /// Sets the time of day forward or back, as an operator might.
  void jump(int64_t ms) { now_ms_ += ms; }

 private:
  std::atomic<int64_t> now_ms_{1'800'000'000'000};
  std::atomic<int64_t> steady_ms_{0};
};

}  // namespace oneseek::storage
