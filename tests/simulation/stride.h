#pragma once

#include <cstdint>

namespace oneseek::simulation {

/// The optimized build sweeps every step and every offset. AddressSanitizer runs ten times as
/// slowly and is there for faults of memory, so it takes a sample.
#ifdef __SANITIZE_ADDRESS__
inline constexpr uint64_t kStride = 7;
#else
inline constexpr uint64_t kStride = 1;
#endif

}  // namespace oneseek::simulation
