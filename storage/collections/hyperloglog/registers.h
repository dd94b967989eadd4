#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace oneseek::storage {

// The mathematics of a HyperLogLog, with the constants that Redis chose.

inline constexpr unsigned kRegisterIndexBits = 14;
inline constexpr size_t kRegisterCount = size_t{1} << kRegisterIndexBits;

/// Each holds the highest rank among the elements that chose it, or 0. A value is under 64.
using Registers = std::array<uint8_t, kRegisterCount>;

/// What an element does to the registers: it raises one of them to at least `rank`.
struct RegisterUpdate {
  size_t index;
  uint8_t rank;

  [[nodiscard]] static RegisterUpdate for_element(std::string_view element);
};

/// The number of distinct elements, with a standard error of 1.04 / 128.
[[nodiscard]] uint64_t estimate_count(const Registers& registers);

}  // namespace oneseek::storage
