#include "storage/system/cpu.h"

#include <atomic>

namespace oneseek::storage {
namespace {

CpuFeatures detect_cpu() noexcept {
#ifdef __x86_64__
  __builtin_cpu_init();
  return {.crc32c = __builtin_cpu_supports("sse4.2") != 0,
          .population_count = __builtin_cpu_supports("popcnt") != 0,
          .carryless_multiply = __builtin_cpu_supports("pclmul") != 0};
#else
  return {};
#endif
}

}  // namespace

const CpuFeatures kCpu = detect_cpu();

size_t thread_number() {
  static std::atomic<size_t> threads{0};
  thread_local size_t number = 0;
  if (number == 0) [[unlikely]]
    number = ++threads;
  return number;
}

}  // namespace oneseek::storage
