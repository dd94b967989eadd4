#include "server/commands/families/families.h"
#include "server/commands/families/string_ranges.h"
#include "storage/collections/bitmap.h"

namespace oneseek::server::commands {
namespace {

/// Holds any field's value plus any argument.
__extension__ using WideInteger = __int128;

enum class OnOverflow { wrap, saturate, fail };

/// The type of a field, such as i16 or u8.
struct BitfieldType {
  bool is_signed = false;
  unsigned size_bits = 0;

  [[nodiscard]] WideInteger count() const { return WideInteger{1} << size_bits; }
  [[nodiscard]] WideInteger least() const { return is_signed ? -count() / 2 : 0; }
  [[nodiscard]] WideInteger greatest() const { return least() + count() - 1; }

  /// The value whose lowest bits are those of `number`.
  [[nodiscard]] int64_t wrap(WideInteger number) const {
    return static_cast<int64_t>(((number - least()) & (count() - 1)) + least());
  }

  [[nodiscard]] std::optional<int64_t> fit(WideInteger number, OnOverflow on_overflow) const {
    const WideInteger nearest = std::clamp(number, least(), greatest());
    if (nearest != number && on_overflow == OnOverflow::fail) return std::nullopt;
    return wrap(on_overflow == OnOverflow::wrap ? number : nearest);
  }
};

struct BitfieldStep {
  enum class Action { get, set, increment };

  Action action;
  OnOverflow on_overflow;
  BitfieldType type;
  storage::BitRange range;
  int64_t argument = 0;

  /// What a write makes of the field. Nothing if it fails.
  [[nodiscard]] std::optional<int64_t> result_from(int64_t old) const {
    if (action == Action::increment) return type.fit(WideInteger{old} + argument, on_overflow);
    // To an unsigned field, a negative argument is a very large one.
    const WideInteger as_unsigned = static_cast<uint64_t>(argument);
    return type.fit(type.is_signed ? argument : as_unsigned, on_overflow);
  }
};

Result<BitfieldType> bitfield_type_argument(std::string_view word) {
  const bool is_signed = word.starts_with('i');
  if (is_signed || word.starts_with('u')) {
    const int64_t size_bits = storage::parse_integer(word.substr(1)).value_or(0);
    if (size_bits >= 1 && size_bits <= (is_signed ? 64 : 63)) {
      return BitfieldType{is_signed, static_cast<unsigned>(size_bits)};
    }
  }
  return refuse(
      "Invalid bitfield type. Use something like i16 u8. Note that u64 is not supported but i64 "
      "is.");
}

Result<OnOverflow> overflow_argument(std::string_view word) {
  if (spells(word, "wrap")) return OnOverflow::wrap;
  if (spells(word, "sat")) return OnOverflow::saturate;
  if (spells(word, "fail")) return OnOverflow::fail;
  return refuse("Invalid OVERFLOW type specified");
}

/// Takes a GET, SET or INCRBY off the front of `words`.
Result<BitfieldStep> take_bitfield_step(Words& words, OnOverflow on_overflow) {
  using Action = BitfieldStep::Action;
  const bool writes = spells(words[0], "set") || spells(words[0], "incrby");
  const size_t length = writes ? 4 : 3;
  if (words.size() < length || !(writes || spells(words[0], "get"))) return syntax_error();
  const Action write = spells(words[0], "set") ? Action::set : Action::increment;

  const auto type = bitfield_type_argument(words[1]);
  ONESEEK_TRY(type);
  const bool counts_fields = words[2].starts_with('#');
  const Result<uint64_t> first =
      bit_offset_argument(words[2].substr(counts_fields ? 1 : 0),
                          counts_fields ? type->size_bits : 1, writes ? type->size_bits : 1);
  ONESEEK_TRY(first);
  const Result<int64_t> argument = writes ? integer_argument(words[3]) : 0;
  ONESEEK_TRY(argument);
  words = words.subspan(length);
  const storage::BitRange range{*first, *first + type->size_bits};
  return BitfieldStep{writes ? write : Action::get, on_overflow, *type, range, *argument};
}

Result<std::vector<BitfieldStep>> parse_bitfield_steps(Words words) {
  std::vector<BitfieldStep> steps;
  Result<OnOverflow> on_overflow = OnOverflow::wrap;
  while (!words.empty()) {
    if (spells(words[0], "overflow") && words.size() > 1) {
      on_overflow = overflow_argument(words[1]);
      ONESEEK_TRY(on_overflow);
      words = words.subspan(2);
    } else {
      const auto step = take_bitfield_step(words, *on_overflow);
      ONESEEK_TRY(step);
      steps.push_back(*step);
    }
  }
  return steps;
}

/// Returns whether it changed the field.
Result<bool> run_bitfield_step(const BitfieldStep& step, storage::EditableString& string,
                               Reply& reply) {
  using Action = BitfieldStep::Action;
  const Result<uint64_t> bits = storage::get_bits(string, step.range);
  ONESEEK_TRY(bits);
  const int64_t old = step.type.wrap(*bits);
  const std::optional<int64_t> result = step.action == Action::get ? old : step.result_from(old);
  result ? reply.integer(step.action == Action::set ? old : *result) : reply.null();
  if (result.value_or(old) == old) return false;
  ONESEEK_TRY(storage::put_bits(string, step.range, *result));
  return true;
}

Result<> bitfield(Call& call) {
  const auto steps = parse_bitfield_steps(call.words.subspan(2));
  ONESEEK_TRY(steps);
  uint64_t written_end = 0;
  for (const BitfieldStep& step : *steps) {
    if (step.action == BitfieldStep::Action::get) continue;
    written_end = std::max(written_end, step.range.end_byte());
  }
  if (written_end != 0 && (call.command->flags & kWrite) == 0) {
    return refuse("BITFIELD_RO only supports the GET subcommand");
  }
  auto string = written_end == 0 ? read_string(call) : edit_string(call);
  ONESEEK_TRY(string);

  // As in Redis, the string grows even for a write that overflows and fails.
  bool changed = written_end > string->size();
  if (changed) ONESEEK_TRY(string->put(written_end, {}));
  call.reply.array(steps->size());
  for (const BitfieldStep& step : *steps) {
    const Result<bool> wrote = run_bitfield_step(step, *string, call.reply);
    ONESEEK_TRY(wrote);
    changed = changed || *wrote;
  }
  return changed ? string->save() : Result<>();
}

}  // namespace

Family bitfield_commands() {
  // clang-format off
  static constexpr Command kRows[] = {
      {"bitfield",    -2, kWrite, kOneKey, bitfield},
      {"bitfield_ro", -2, kRead,  kOneKey, bitfield},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
