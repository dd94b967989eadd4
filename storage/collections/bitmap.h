#pragma once

#include "storage/collections/editable_string.h"

namespace oneseek::storage {

// A bitmap is any string. Its bits are numbered from the top of the first byte, and those past its
// end are zeros.

/// From the bit `first` up to the one before `end`.
struct BitRange {
  uint64_t first = 0;
  uint64_t end = 0;

  [[nodiscard]] uint64_t size() const { return end - first; }
  [[nodiscard]] uint64_t first_byte() const { return first / 8; }
  [[nodiscard]] uint64_t end_byte() const { return (end + 7) / 8; }
  [[nodiscard]] uint64_t size_bytes() const { return end_byte() - first_byte(); }
};

/// The number that up to 64 bits spell, the highest bit first.
[[nodiscard]] Result<uint64_t> get_bits(const EditableString& string, BitRange range);
/// Writes as many of the lowest bits of `number` as the range has, which is up to 64.
[[nodiscard]] Result<> put_bits(EditableString& string, BitRange range, uint64_t number);

[[nodiscard]] Result<uint64_t> count_ones(const EditableString& string, BitRange range);
/// The first bit of the range that is `wanted`.
[[nodiscard]] Result<std::optional<uint64_t>> find_bit(const EditableString& string, BitRange range,
                                                       bool wanted);

/// Says where a result has ones: where all sources do, any does, an odd number do, or none does.
enum class BitOperation { all, any, odd, none };

/// The bytes from `offset` on of the result of an operation on one or more sources.
[[nodiscard]] Result<std::string> combine_bits(BitOperation operation,
                                               std::span<const EditableString> sources,
                                               uint64_t offset, uint64_t size_bytes);

}  // namespace oneseek::storage
