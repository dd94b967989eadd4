#pragma once

#include "server/commands/call.h"
#include "storage/collections/editable_string.h"

namespace oneseek::server::commands {

// What the commands that work on a range of a string share.

/// Bytes or bits of a string. Both ends belong to it, and a negative one counts from the back.
struct StringRange {
  int64_t first = 0;
  int64_t last = -1;

  [[nodiscard]] static Result<StringRange> parse(std::string_view first, std::string_view last) {
    const Result<int64_t> from = integer_argument(first);
    const Result<int64_t> to = integer_argument(last);
    ONESEEK_TRY(from);
    ONESEEK_TRY(to);
    return StringRange{*from, *to};
  }

  /// GETRANGE and BITCOUNT take such a range as empty, even if `within` does not.
  [[nodiscard]] bool backward() const { return last < 0 && first < 0 && first > last; }

  /// The part that lies within `size` elements, as a start and an end that is past it. Redis moves
  /// an end that lies before the first element onto that element.
  [[nodiscard]] std::pair<size_t, size_t> within(size_t size) const {
    const auto place = [size](int64_t index) -> size_t {
      return index < 0 ? std::max<int64_t>(index + static_cast<int64_t>(size), 0) : index;
    };
    const size_t end = std::min(place(last) + 1, size);
    return {std::min(place(first), end), end};
  }
};

/// Opens the key in word `at` for the client to see, and so counts a hit or a miss.
[[nodiscard]] inline Result<storage::EditableString> read_string(Call& call, size_t at = 1) {
  auto string = storage::EditableString::read(*call.reader, call.words[at]);
  if (string) call.client.services.activity.count_lookups(1, string->existed() ? 1 : 0);
  return string;
}

[[nodiscard]] inline Result<storage::EditableString> edit_string(Call& call) {
  return storage::EditableString::edit(*call.transaction, call.words[1]);
}

/// The number of a bit, which is `word` times `unit_bits`. So many bits from there on must fit in a
/// value.
[[nodiscard]] inline Result<uint64_t> bit_offset_argument(std::string_view word,
                                                          uint64_t unit_bits = 1,
                                                          uint64_t size_bits = 1) {
  const auto units = static_cast<uint64_t>(storage::parse_integer(word).value_or(-1));
  if (units <= (8 * storage::kMaxValueBytes - size_bits) / unit_bits) return units * unit_bits;
  return refuse("bit offset is not an integer or out of range");
}

}  // namespace oneseek::server::commands
