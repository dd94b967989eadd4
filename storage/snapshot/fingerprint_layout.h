#pragma once

#include <cstdint>

#include "storage/format/checksum.h"
#include "storage/format/file_header.h"
#include "storage/hash/key_hasher.h"

namespace oneseek::storage {

// A fingerprint file is an Elias-Fano code of its keys' positions, scaled down to `keys` * 2^`bits`
// values. The high part of a value is its cell, and the low `bits` bits are its remainder.
//
//   file:       | header | FingerprintSummary | CRC32C 4 | directory | block | block | ... |
//   directory:  | the offset of each block, 8 | the size of the file 8 |
//   block:      | values 4 | unary | remainders | CRC32C 4 |      for kCellsPerBlock cells
//   unary:      for each cell, a one for each of its values and then a zero; padded to a byte
//   remainders: `bits` for each value, in order; padded to a byte
//
// A block's checksum starts with its two directory entries, so opening reads no directory.

inline constexpr FileKind kFingerprintFile{"ONESEEKF", 1, "fingerprint snapshot"};

inline constexpr unsigned kMaxFingerprintBits = 32;
inline constexpr uint64_t kCellsPerBlock = 512;

struct FingerprintSummary {
  KeyHasher hasher;
  uint64_t keys;  ///< And as many cells.
  uint64_t bits;

  [[nodiscard]] bool valid() const {
    return bits >= 1 && bits <= kMaxFingerprintBits && keys >> (64 - bits) == 0;
  }
  /// It keeps the order of positions.
  [[nodiscard]] uint64_t value_of(Position position) const { return scale(position, keys << bits); }
  [[nodiscard]] uint64_t remainder_of(uint64_t value) const {
    return value & ((uint64_t{1} << bits) - 1);
  }
  [[nodiscard]] uint64_t blocks() const { return (keys + kCellsPerBlock - 1) / kCellsPerBlock; }
  [[nodiscard]] uint64_t remainder_bytes(uint64_t values) const { return (values * bits + 7) / 8; }
};
static_assert(sizeof(FingerprintSummary) == 112, "the summary is part of the format");

inline constexpr uint64_t kDirectoryOffset =
    kFileHeaderBytes + sizeof(FingerprintSummary) + kChecksumBytes;

[[nodiscard]] constexpr uint64_t directory_entry_offset(uint64_t block) {
  return kDirectoryOffset + block * sizeof(uint64_t);
}

[[nodiscard]] constexpr uint64_t unary_bytes(uint64_t values) {
  return (kCellsPerBlock + values + 7) / 8;
}

/// `body` is the block that starts at `offset`, up to its checksum.
[[nodiscard]] inline uint32_t fingerprint_block_checksum(uint64_t offset, std::string_view body) {
  const uint64_t end = offset + body.size() + kChecksumBytes;
  return crc32c(body, crc32c(bytes_of(&end), crc32c(bytes_of(&offset))));
}

}  // namespace oneseek::storage
