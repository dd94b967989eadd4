#include <array>
#include <cctype>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstdlib>

#include "server/commands/families/families.h"

namespace oneseek::server::commands {
namespace {

/// Enough for every digit of the largest long double.
constexpr size_t kMaxFloatBytes = 5 * 1024;

/// Redis takes what `strtold` does, hexadecimal and infinity included, and computes in its type.
Result<long double> float_argument(std::string_view word) {
  if (!word.empty() && word.size() < kMaxFloatBytes &&
      std::isspace(static_cast<unsigned char>(word[0])) == 0) {
    const std::string text(word);
    char* end = nullptr;
    errno = 0;
    const long double number = std::strtold(text.c_str(), &end);
    const bool out_of_range = errno == ERANGE && (std::isinf(number) || number == 0);
    if (end == text.data() + text.size() && !out_of_range && !std::isnan(number)) return number;
  }
  return refuse("value is not a valid float");
}

/// With 17 decimals at most, and no exponent.
std::string format_float(long double number) {
  std::array<char, kMaxFloatBytes> buffer;
  char* const start = buffer.data();
  std::string_view text(
      start, std::to_chars(start, start + buffer.size(), number, std::chars_format::fixed, 17).ptr);
  text = text.substr(0, text.find_last_not_of('0') + 1);
  if (text.ends_with('.')) text.remove_suffix(1);
  return std::string(text == "-0" ? "0" : text);
}

Result<> incr(Call& call) {
  return call.answer(call.transaction->increment(call.words[1], 1));
}

Result<> decr(Call& call) {
  return call.answer(call.transaction->increment(call.words[1], -1));
}

Result<> incrby(Call& call) {
  const Result<int64_t> by = integer_argument(call.words[2]);
  ONESEEK_TRY(by);
  return call.answer(call.transaction->increment(call.words[1], *by));
}

Result<> decrby(Call& call) {
  const Result<int64_t> by = integer_argument(call.words[2]);
  ONESEEK_TRY(by);
  if (*by == INT64_MIN) return refuse("decrement would overflow");
  return call.answer(call.transaction->increment(call.words[1], -*by));
}

Result<> incrbyfloat(Call& call) {
  const auto item = call.reader->get(call.words[1]);
  ONESEEK_TRY(item);
  const Result<long double> old = float_argument(*item ? (*item)->value : "0");
  const Result<long double> by = float_argument(call.words[2]);
  ONESEEK_TRY(old);
  ONESEEK_TRY(by);
  if (!std::isfinite(*old + *by)) return refuse("increment would produce NaN or Infinity");
  const std::string sum = format_float(*old + *by);
  ONESEEK_TRY(call.transaction->put(call.words[1], sum, {.keep_expiry = true}));
  call.reply.bulk(sum);
  return {};
}

}  // namespace

Family counter_commands() {
  // clang-format off
  static constexpr Command kRows[] = {
      {"incr",        2, kWrite, kOneKey, incr},
      {"decr",        2, kWrite, kOneKey, decr},
      {"incrby",      3, kWrite, kOneKey, incrby},
      {"decrby",      3, kWrite, kOneKey, decrby},
      {"incrbyfloat", 3, kWrite, kOneKey, incrbyfloat},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
