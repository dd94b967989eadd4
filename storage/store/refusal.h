#pragma once

#include <atomic>
#include <mutex>
#include <optional>

#include "oneseek/result.h"

namespace oneseek::storage {

/// A reason to refuse writes that comes and goes. Safe on any thread, and one load while it is off.
class Refusal {
 public:
  /// Returns whether that turned it on or off.
  bool set(std::optional<Error> cause) {
    const std::lock_guard lock(mutex_);
    cause_ = std::move(cause);
    return on_.exchange(cause_.has_value()) != cause_.has_value();
  }

  [[nodiscard]] bool on() const { return on_.load(); }

  [[nodiscard]] Result<> check() const {
    if (!on()) [[likely]]
      return {};
    const std::lock_guard lock(mutex_);
    if (!cause_) return {};
    return fail(*cause_);
  }

 private:
  std::atomic<bool> on_{false};
  mutable std::mutex mutex_;
  std::optional<Error> cause_;
};

}  // namespace oneseek::storage
