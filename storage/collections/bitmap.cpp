#include "storage/collections/bitmap.h"

#include <algorithm>
#include <bit>

namespace oneseek::storage {
namespace {

uint8_t mask_of_bit(uint64_t bit) {
  return 0x80U >> bit % 8;
}

/// Which bits of the byte at `offset` lie in a range that touches it.
uint8_t mask_within(BitRange range, uint64_t offset) {
  const uint64_t before = std::max(range.first, 8 * offset) - 8 * offset;
  const uint64_t through = std::min<uint64_t>(range.end - 8 * offset, 8);
  return (0xffU >> before) & ~(0xffU >> through);
}

uint64_t ones_in(std::string_view bytes) {
  uint64_t count = 0;
  for (uint64_t word = 0; take(bytes, word);) count += std::popcount(word);
  for (const char byte : bytes) count += std::popcount(static_cast<uint8_t>(byte));
  return count;
}

/// Applies `operation` to `target` and `source` a word at a time, in place.
template <typename Operation>
void fold_into(char* target, std::string_view source, Operation operation) {
  for (uint64_t word = 0; take(source, word);) {
    target = store(target, operation(load<uint64_t>(target), word));
  }
  for (const char byte : source) {
    *target = static_cast<char>(operation(*target, byte));
    ++target;
  }
}

}  // namespace

Result<uint64_t> get_bits(const EditableString& string, BitRange range) {
  const auto bytes = string.get(range.first_byte(), range.size_bytes());
  ONESEEK_TRY(bytes);
  uint64_t number = 0;
  for (uint64_t bit = range.first; bit < range.end; ++bit) {
    const auto byte = static_cast<uint8_t>((*bytes)[bit / 8 - range.first_byte()]);
    number = number << 1 | ((byte & mask_of_bit(bit)) != 0 ? 1 : 0);
  }
  return number;
}

Result<> put_bits(EditableString& string, BitRange range, uint64_t number) {
  auto bytes = string.get(range.first_byte(), range.size_bytes());
  ONESEEK_TRY(bytes);
  for (uint64_t bit = range.end; bit-- > range.first; number >>= 1) {
    char& byte = (*bytes)[bit / 8 - range.first_byte()];
    byte = static_cast<char>(number % 2 == 1 ? byte | mask_of_bit(bit) : byte & ~mask_of_bit(bit));
  }
  return string.put(range.first_byte(), *bytes);
}

Result<uint64_t> count_ones(const EditableString& string, BitRange range) {
  uint64_t count = 0;
  if (range.size() == 0) return count;
  const auto add = [&](uint64_t offset, std::string_view bytes) {
    const auto ones_outside = [&](size_t at) {
      return std::popcount(static_cast<uint8_t>(bytes[at] & ~mask_within(range, offset + at)));
    };
    count += ones_in(bytes) - ones_outside(0);
    if (bytes.size() > 1) count -= ones_outside(bytes.size() - 1);
    return true;
  };
  ONESEEK_TRY(string.for_each_piece(range.first_byte(), range.size_bytes(), add));
  return count;
}

Result<std::optional<uint64_t>> find_bit(const EditableString& string, BitRange range,
                                         bool wanted) {
  if (range.size() == 0) return std::nullopt;
  const char unwanted = wanted ? '\0' : '\xff';
  std::optional<uint64_t> found;
  uint64_t searched_end = range.first;
  const auto search = [&](uint64_t offset, std::string_view bytes) {
    if (!wanted && 8 * offset > searched_end) return false;
    for (size_t at = bytes.find_first_not_of(unwanted); at != std::string_view::npos;
         at = bytes.find_first_not_of(unwanted, at + 1)) {
      const auto hits =
          static_cast<uint8_t>((bytes[at] ^ unwanted) & mask_within(range, offset + at));
      if (hits == 0) continue;
      found = 8 * (offset + at) + std::countl_zero(hits);
      return false;
    }
    searched_end = 8 * (offset + bytes.size());
    return true;
  };
  ONESEEK_TRY(string.for_each_piece(range.first_byte(), range.size_bytes(), search));
  // Where the pieces end or leave a gap, zeros follow.
  if (!found && !wanted && searched_end < range.end) return searched_end;
  return found;
}

Result<std::string> combine_bits(BitOperation operation, std::span<const EditableString> sources,
                                 uint64_t offset, uint64_t size_bytes) {
  Result<std::string> result = sources.front().get(offset, size_bytes);
  ONESEEK_TRY(result);
  for (const EditableString& source : sources.subspan(1)) {
    // Zeros that are not stored change only the result of `all`.
    char* folded_end = result->data();
    const auto fold = [&](uint64_t at, std::string_view piece) {
      char* const target = result->data() + (at - offset);
      if (operation == BitOperation::all) {
        std::fill(folded_end, target, '\0');
        fold_into(target, piece, std::bit_and());
      } else if (operation == BitOperation::odd) {
        fold_into(target, piece, std::bit_xor());
      } else {
        fold_into(target, piece, std::bit_or());
      }
      folded_end = target + piece.size();
      return true;
    };
    ONESEEK_TRY(source.for_each_piece(offset, size_bytes, fold));
    if (operation == BitOperation::all) std::fill(folded_end, result->data() + size_bytes, '\0');
  }
  if (operation == BitOperation::none) {
    for (char& byte : *result) byte = static_cast<char>(~byte);
  }
  return result;
}

}  // namespace oneseek::storage
