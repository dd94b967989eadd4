#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "storage/format/bytes.h"
#include "storage/system/cpu.h"

namespace oneseek::storage {

inline constexpr size_t kChecksumBytes = sizeof(uint32_t);

/// CRC32C by ISA-L: the fastest for long input, and the way on every CPU.
[[nodiscard]] uint32_t crc32c_by_library(std::string_view bytes, uint32_t before = 0);

/// The CRC32C of `bytes`, continuing from the CRC32C of what came `before`.
[[nodiscard]] inline uint32_t crc32c(std::string_view bytes, uint32_t before = 0) {
#ifdef __x86_64__
  constexpr size_t kLongestInlineBytes = 512;
  if (kCpu.crc32c && bytes.size() <= kLongestInlineBytes) [[likely]] {
    uint64_t state = ~before;
    for (uint64_t word = 0; take(bytes, word);) asm("crc32q %1, %0" : "+r"(state) : "r"(word));
    if (uint32_t half = 0; take(bytes, half)) asm("crc32l %1, %k0" : "+r"(state) : "r"(half));
    if (uint16_t pair = 0; take(bytes, pair)) asm("crc32w %1, %k0" : "+r"(state) : "r"(pair));
    if (uint8_t byte = 0; take(bytes, byte)) asm("crc32b %1, %k0" : "+r"(state) : "r"(byte));
    return ~static_cast<uint32_t>(state);
  }
#endif
  return crc32c_by_library(bytes, before);
}

/// Whether the last four bytes are the CRC32C of the rest.
[[nodiscard]] inline bool is_sealed(std::string_view bytes) {
  if (bytes.size() < kChecksumBytes) return false;
  bytes.remove_suffix(kChecksumBytes);
  return crc32c(bytes) == load<uint32_t>(bytes.data() + bytes.size());
}

inline void seal(std::string& bytes) {
  append(bytes, crc32c(bytes));
}

/// Seals [begin, end) with the four bytes at `end`, and returns what follows them.
inline char* seal(const char* begin, char* end) {
  return store(end, crc32c({begin, end}));
}

}  // namespace oneseek::storage
