#pragma once

#include <cstdint>

namespace oneseek::storage {

class Clock {
 public:
  virtual ~Clock() = default;

  /// Milliseconds since 1970, which expiries follow. It may jump either way.
  [[nodiscard]] virtual int64_t now_ms() const = 0;
  /// Milliseconds since any fixed moment, which background work follows. It never goes back.
  [[nodiscard]] virtual int64_t steady_ms() const = 0;
};

[[nodiscard]] const Clock& system_clock();

}  // namespace oneseek::storage
