#include "server/commands/floats.h"

#include <array>
#include <cctype>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstdlib>

#include "server/commands/errors.h"

namespace oneseek::server::commands {
namespace {

/// Enough for every digit of the largest long double.
constexpr size_t kMaxFloatBytes = 5 * 1024;

bool starts_like_a_number(std::string_view word) {
  return !word.empty() && std::isspace(static_cast<unsigned char>(word[0])) == 0;
}

tl::unexpected<Error> not_a_float() {
  return refuse("value is not a valid float");
}

}  // namespace

Result<long double> float_argument(std::string_view word) {
  if (!starts_like_a_number(word) || word.size() >= kMaxFloatBytes) return not_a_float();
  const std::string text(word);
  char* end = nullptr;
  errno = 0;
  const long double number = std::strtold(text.c_str(), &end);
  const bool out_of_range = errno == ERANGE && (std::isinf(number) || number == 0);
  if (end != text.data() + text.size() || out_of_range || std::isnan(number)) return not_a_float();
  return number;
}

Result<std::string> float_sum(long double one, long double other) {
  const long double sum = one + other;
  if (!std::isfinite(sum)) return refuse("increment would produce NaN or Infinity");
  std::array<char, kMaxFloatBytes> buffer;
  char* const start = buffer.data();
  std::string_view text(
      start, std::to_chars(start, start + buffer.size(), sum, std::chars_format::fixed, 17).ptr);
  text = text.substr(0, text.find_last_not_of('0') + 1);
  if (text.ends_with('.')) text.remove_suffix(1);
  return std::string(text == "-0" ? "0" : text);
}

Result<double> double_argument(std::string_view word) {
  const auto number = starts_like_a_number(word) ? parse_lax_double(word) : std::nullopt;
  if (!number || (number->out_of_range && (std::isinf(number->value) || number->value == 0)))
    return not_a_float();
  return number->value;
}

std::optional<LaxDouble> parse_lax_double(std::string_view word) {
  const std::string text(word);
  char* end = nullptr;
  errno = 0;
  const double number = std::strtod(text.c_str(), &end);
  if (end != text.data() + text.size() || std::isnan(number)) return std::nullopt;
  return LaxDouble{number, errno == ERANGE};
}

}  // namespace oneseek::server::commands
