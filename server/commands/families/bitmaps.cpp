#include "server/commands/families/families.h"
#include "server/commands/families/string_ranges.h"
#include "storage/collections/bitmap.h"

namespace oneseek::server::commands {
namespace {

/// The bits in the unit that word `at` names. With no such word it is the byte.
Result<size_t> unit_bits_at(Words words, size_t at) {
  if (at >= words.size() || spells(words[at], "byte")) return 8;
  if (spells(words[at], "bit")) return 1;
  return syntax_error();
}

storage::BitRange bits_within(const storage::EditableString& string, StringRange range,
                              size_t unit_bits) {
  const auto [start, end] = range.within(string.size() * 8 / unit_bits);
  return {start * unit_bits, end * unit_bits};
}

Result<> getbit(Call& call) {
  const Result<uint64_t> bit = bit_offset_argument(call.words[2]);
  ONESEEK_TRY(bit);
  const auto string = read_string(call);
  ONESEEK_TRY(string);
  return call.answer(storage::get_bits(*string, {*bit, *bit + 1}));
}

Result<> setbit(Call& call) {
  const Result<uint64_t> bit = bit_offset_argument(call.words[2]);
  ONESEEK_TRY(bit);
  if (call.words[3] != "0" && call.words[3] != "1") {
    return refuse("bit is not an integer or out of range");
  }
  const uint64_t wanted = call.words[3] == "1" ? 1 : 0;
  auto string = edit_string(call);
  ONESEEK_TRY(string);
  const storage::BitRange range{*bit, *bit + 1};
  const Result<uint64_t> old = storage::get_bits(*string, range);
  ONESEEK_TRY(call.answer(old));
  if (*old == wanted && range.end_byte() <= string->size()) return {};
  ONESEEK_TRY(storage::put_bits(*string, range, wanted));
  return string->save();
}

Result<> bitcount(Call& call) {
  const Words words = call.words;
  const auto string = read_string(call);
  ONESEEK_TRY(string);
  // Redis answers for an absent key before it looks at the arguments. So too for BITPOS.
  if (!string->existed()) return call.answer(Result<int>(0));
  if (words.size() == 3 || words.size() > 5) return syntax_error();
  const auto range = words.size() == 2 ? StringRange{} : StringRange::parse(words[2], words[3]);
  ONESEEK_TRY(range);
  if (range->backward()) return call.answer(Result<int>(0));
  const Result<size_t> unit_bits = unit_bits_at(words, 4);
  ONESEEK_TRY(unit_bits);
  return call.answer(storage::count_ones(*string, bits_within(*string, *range, *unit_bits)));
}

Result<> bitpos(Call& call) {
  const Words words = call.words;
  const Result<int64_t> wanted = integer_argument(words[2]);
  ONESEEK_TRY(wanted);
  if (*wanted != 0 && *wanted != 1) return refuse("The bit argument must be 1 or 0.");
  const auto string = read_string(call);
  ONESEEK_TRY(string);
  if (!string->existed()) return call.answer(Result<int>(*wanted == 1 ? -1 : 0));

  if (words.size() > 6) return syntax_error();
  const Result<int64_t> first = words.size() > 3 ? integer_argument(words[3]) : 0;
  const Result<size_t> unit_bits = unit_bits_at(words, 5);
  const bool has_last = words.size() > 4;
  const Result<int64_t> last = has_last ? integer_argument(words[4]) : -1;
  ONESEEK_TRY(first);
  ONESEEK_TRY(unit_bits);
  ONESEEK_TRY(last);
  storage::BitRange range = bits_within(*string, {*first, *last}, *unit_bits);
  // With no end given, the zero that follows the string counts.
  if (!has_last && range.size() != 0) ++range.end;
  const auto found = storage::find_bit(*string, range, *wanted == 1);
  ONESEEK_TRY(found);
  call.reply.integer(*found ? static_cast<int64_t>(**found) : -1);
  return {};
}

Result<storage::BitOperation> bit_operation_argument(Words words) {
  if (spells(words[1], "and")) return storage::BitOperation::all;
  if (spells(words[1], "or")) return storage::BitOperation::any;
  if (spells(words[1], "xor")) return storage::BitOperation::odd;
  if (!spells(words[1], "not")) return syntax_error();
  if (words.size() != 4) return refuse("BITOP NOT must be called with a single source key.");
  return storage::BitOperation::none;
}

Result<> bitop(Call& call) {
  constexpr uint64_t kStepBytes = 64 << 10;
  const auto operation = bit_operation_argument(call.words);
  ONESEEK_TRY(operation);
  std::vector<storage::EditableString> sources;
  uint64_t size = 0;
  for (size_t at = 3; at < call.words.size(); ++at) {
    auto source = read_string(call, at);
    ONESEEK_TRY(source);
    size = std::max(size, source->size());
    sources.push_back(std::move(*source));
  }
  call.reply.integer(static_cast<int64_t>(size));
  if (size == 0) return call.transaction->erase(call.words[2]).map([](bool /*existed*/) {});

  // It shares no page with the key's old value, which may be a source.
  auto result = storage::EditableString::create(*call.transaction, call.words[2]);
  for (uint64_t offset = 0; offset < size; offset += kStepBytes) {
    ONESEEK_TRY(call.demand().check());
    const auto bytes =
        storage::combine_bits(*operation, sources, offset, std::min(kStepBytes, size - offset));
    ONESEEK_TRY(bytes);
    ONESEEK_TRY(result.put(offset, *bytes));
  }
  return result.save();
}

}  // namespace

Family bitmap_commands() {
  // clang-format off
  static constexpr Command kRows[] = {
      {"getbit",    3, kRead,  kOneKey,    getbit},
      {"setbit",    4, kWrite, kOneKey,    setbit},
      {"bitcount", -2, kRead,  kOneKey,    bitcount},
      {"bitpos",   -3, kRead,  kOneKey,    bitpos},
      {"bitop",    -4, kWrite, {2, -1, 1}, bitop},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
