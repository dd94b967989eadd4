#pragma once

#include <atomic>
#include <cstdint>

namespace oneseek::storage {

/// The source of every drawn function. Safe to call from any thread.
class Random {
 public:
  virtual ~Random() = default;

  /// 64 uniform bits.
  [[nodiscard]] virtual uint64_t next() = 0;
};

/// Draws from the system's entropy.
[[nodiscard]] Random& system_random();

/// A repeatable stream (SplitMix64), for tests and for sampling.
class SeededRandom final : public Random {
 public:
  explicit SeededRandom(uint64_t seed) : state_(seed) {}

  [[nodiscard]] uint64_t next() override;

 private:
  std::atomic<uint64_t> state_;
};

}  // namespace oneseek::storage
