#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "storage/system/cpu.h"

namespace oneseek::storage {

/// One cache line of a blocked Bloom filter. A key sets one bit in each of the line's eight words,
/// so a check misses the cache once. The low 48 of a key's filter bits pick those bits, and the top
/// 16 pick the line.
struct alignas(kCacheLineBytes) BloomLine {
  static constexpr size_t kBitsPerKey = 10;
  static constexpr size_t kBits = 8 * kCacheLineBytes;

  [[nodiscard]] static size_t lines_for(size_t keys) {
    return std::max<size_t>(1, (keys * kBitsPerKey + kBits * 2 / 3) / kBits);
  }
  [[nodiscard]] static size_t line_of(uint64_t filter_bits, size_t lines) {
    return (filter_bits >> 48) * lines >> 16;
  }

  void add(uint64_t filter_bits) {
#pragma GCC unroll 8
    for (uint64_t& word : words) {
      word |= uint64_t{1} << (filter_bits & 63);
      filter_bits >>= 6;
    }
  }

  [[nodiscard]] bool may_contain(uint64_t filter_bits) const {
    uint64_t all_set = 1;
#pragma GCC unroll 8
    for (const uint64_t word : words) {
      all_set &= word >> (filter_bits & 63);
      filter_bits >>= 6;
    }
    return all_set != 0;
  }

  std::array<uint64_t, 8> words{};
};

}  // namespace oneseek::storage
