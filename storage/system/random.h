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

/// A fixed bijection (SplitMix64's finalizer). It changes no collision bound, and breaks up the
/// arithmetic progressions that linear functions make of keys such as user:1, user:2.
[[nodiscard]] inline uint64_t mix(uint64_t x) {
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
  x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
  return x ^ (x >> 31);
}

/// A repeatable stream (SplitMix64), for tests and for sampling.
class SeededRandom final : public Random {
 public:
  explicit SeededRandom(uint64_t seed) : state_(seed) {}

  [[nodiscard]] uint64_t next() override;

 private:
  std::atomic<uint64_t> state_;
};

}  // namespace oneseek::storage
