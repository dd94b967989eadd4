#include <bit>
#include <cstring>

#include "server/commands/families/families.h"

namespace oneseek::server::commands {
namespace {

/// Both ends belong to it, and a negative one counts from the back.
struct IndexRange {
  int64_t first = 0;
  int64_t last = -1;

  [[nodiscard]] bool backward() const { return last < 0 && first < 0 && first > last; }

  /// The part that lies within `size` elements, as a start and an end that is past it. Redis moves
  /// an end that lies before the first element onto that element.
  [[nodiscard]] std::pair<size_t, size_t> within(size_t size) const {
    if (backward()) return {0, 0};
    const auto place = [size](int64_t index) -> size_t {
      return index < 0 ? std::max<int64_t>(index + static_cast<int64_t>(size), 0) : index;
    };
    const size_t end = std::min(place(last) + 1, size);
    return {std::min(place(first), end), end};
  }
};

Result<IndexRange> range_arguments(Words words) {
  const Result<int64_t> first = integer_argument(words[2]);
  const Result<int64_t> last = integer_argument(words[3]);
  ONESEEK_TRY(first);
  ONESEEK_TRY(last);
  return IndexRange{*first, *last};
}

/// Bits are numbered from the top of the first byte.
struct BitPlace {
  size_t byte;
  uint8_t mask;

  [[nodiscard]] uint8_t byte_in(std::string_view value) const {
    return byte < value.size() ? static_cast<uint8_t>(value[byte]) : 0;
  }
};

Result<BitPlace> bit_argument(std::string_view word) {
  const auto offset = static_cast<uint64_t>(storage::parse_integer(word).value_or(-1));
  if (offset / 8 >= storage::kMaxValueBytes) {
    return refuse("bit offset is not an integer or out of range");
  }
  return BitPlace{offset / 8, static_cast<uint8_t>(0x80U >> offset % 8)};
}

/// The set bits among the first `bits` of `bytes`.
int64_t count_bits(std::string_view bytes, size_t bits) {
  int64_t count = 0;
  size_t at = 0;
  for (uint64_t word = 0; at + sizeof(word) <= bits / 8; at += sizeof(word)) {
    std::memcpy(&word, &bytes[at], sizeof(word));
    count += std::popcount(word);
  }
  for (; at * 8 < bits; ++at) {
    const size_t unwanted = 8 - std::min<size_t>(bits - at * 8, 8);
    count += std::popcount(static_cast<unsigned>(static_cast<uint8_t>(bytes[at])) >> unwanted);
  }
  return count;
}

/// Stores `value` with `patch` over it from `offset` on, and zeros in any gap. Returns the length.
Result<size_t> store_patched(Call& call, std::string_view value, size_t offset,
                             std::string_view patch) {
  const size_t size = std::max(value.size(), offset + patch.size());
  if (size > storage::kMaxValueBytes) {
    return refuse("string exceeds maximum allowed size (proto-max-bulk-len)");
  }
  std::string patched(size, '\0');
  value.copy(patched.data(), value.size());
  patch.copy(patched.data() + offset, patch.size());
  ONESEEK_TRY(call.transaction->put(call.words[1], patched, {.keep_expiry = true}));
  return size;
}

Result<> append(Call& call) {
  const auto value = call.value_or_empty();
  ONESEEK_TRY(value);
  return call.answer(store_patched(call, *value, value->size(), call.words[2]));
}

Result<> strlen(Call& call) {
  const auto found = call.read(1, storage::Fetch::size_only);
  ONESEEK_TRY(found);
  const storage::Item item = found->value_or(storage::Item{});
  if (item.type != storage::Type::string) return wrong_type(item.type, storage::Type::string);
  call.reply.integer(std::ssize(item.value));
  return {};
}

Result<> getrange(Call& call) {
  const auto range = range_arguments(call.words);
  ONESEEK_TRY(range);
  const auto value = call.value_or_empty();
  ONESEEK_TRY(value);
  const auto [start, end] = range->within(value->size());
  call.reply.bulk(value->substr(start, end - start));
  return {};
}

Result<> setrange(Call& call) {
  const Result<int64_t> offset = integer_argument(call.words[2]);
  ONESEEK_TRY(offset);
  if (*offset < 0) return refuse("offset is out of range");
  if (call.words[3].empty()) return strlen(call);
  const auto value = call.value_or_empty();
  ONESEEK_TRY(value);
  return call.answer(store_patched(call, *value, *offset, call.words[3]));
}

Result<> getbit(Call& call) {
  const auto bit = bit_argument(call.words[2]);
  ONESEEK_TRY(bit);
  const auto value = call.value_or_empty();
  ONESEEK_TRY(value);
  call.reply.zero_or_one((bit->byte_in(*value) & bit->mask) != 0);
  return {};
}

Result<> setbit(Call& call) {
  const auto bit = bit_argument(call.words[2]);
  ONESEEK_TRY(bit);
  const bool wanted = call.words[3] == "1";
  if (!wanted && call.words[3] != "0") return refuse("bit is not an integer or out of range");
  const auto value = call.value_or_empty();
  ONESEEK_TRY(value);
  const uint8_t byte = bit->byte_in(*value);
  const bool was_set = (byte & bit->mask) != 0;
  call.reply.zero_or_one(was_set);
  if (was_set == wanted && bit->byte < value->size()) return {};
  const auto patch = static_cast<char>(wanted ? byte | bit->mask : byte & ~bit->mask);
  ONESEEK_TRY(store_patched(call, *value, bit->byte, {&patch, 1}));
  return {};
}

Result<> bitcount(Call& call) {
  const Words words = call.words;
  const auto item = call.read();
  ONESEEK_TRY(item);
  if (!*item) {  // Redis answers before it looks at the arguments.
    call.reply.integer(0);
    return {};
  }
  if (words.size() == 3 || words.size() > 5) return syntax_error();
  const auto range = words.size() == 2 ? IndexRange{} : range_arguments(words);
  ONESEEK_TRY(range);
  const std::string_view unit = words.size() == 5 ? words[4] : "byte";
  if (!spells(unit, "bit") && !spells(unit, "byte") && !range->backward()) return syntax_error();

  const size_t unit_bits = spells(unit, "bit") ? 1 : 8;
  const auto [start, end] = range->within((*item)->value.size() * 8 / unit_bits);
  const size_t skipped_bytes = start * unit_bits / 8;
  const std::string_view bytes = (*item)->value.substr(skipped_bytes);
  call.reply.integer(count_bits(bytes, end * unit_bits - skipped_bytes * 8) -
                     count_bits(bytes, start * unit_bits % 8));
  return {};
}

}  // namespace

Family range_commands() {
  // clang-format off
  static constexpr Command kRows[] = {
      {"append",    3, kWrite, kOneKey, append},
      {"strlen",    2, kRead,  kOneKey, strlen},
      {"getrange",  4, kRead,  kOneKey, getrange},
      {"substr",    4, kRead,  kOneKey, getrange},
      {"setrange",  4, kWrite, kOneKey, setrange},
      {"getbit",    3, kRead,  kOneKey, getbit},
      {"setbit",    4, kWrite, kOneKey, setbit},
      {"bitcount", -2, kRead,  kOneKey, bitcount},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
