#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace oneseek::storage {

/// Instructions that are chosen at run time, so that one binary runs everywhere. They are used
/// through inline assembly behind a predictable branch, which costs less than a call.
struct CpuFeatures {
  bool crc32c = false;
  bool population_count = false;
  bool carryless_multiply = false;
};

/// All false until static initialization has run, which is slower and still correct.
extern const CpuFeatures kCpu;

inline constexpr size_t kCacheLineBytes = 64;

[[nodiscard]] inline unsigned count_ones(uint64_t word) {
#ifdef __x86_64__
  if (kCpu.population_count) [[likely]] {
    asm("popcnt %0, %0" : "+r"(word) : : "cc");
    return static_cast<unsigned>(word);
  }
#endif
  return std::popcount(word);
}

/// GCC drops calls to a function that does nothing but prefetch; the empty assembly prevents that.
inline void prefetch(const void* address) {
  __builtin_prefetch(address);
  asm volatile("");
}

inline void prefetch_range(std::string_view bytes) {
  if (bytes.empty()) return;
  for (size_t at = 0; at < bytes.size(); at += kCacheLineBytes) prefetch(&bytes[at]);
  prefetch(&bytes.back());
}

/// A small number that tells the calling thread from the others, to pick per-thread state with.
[[nodiscard]] size_t thread_number();

}  // namespace oneseek::storage
