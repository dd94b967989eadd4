#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "oneseek/result.h"

namespace oneseek::server::commands {

/// Redis takes what `strtold` does, hexadecimal and infinity included, and computes in its type.
[[nodiscard]] Result<long double> float_argument(std::string_view word);
/// As INCRBYFLOAT stores it: with 17 decimals at most, and no exponent.
[[nodiscard]] Result<std::string> float_sum(long double one, long double other);

/// A score or a weight, by the rules of `float_argument`.
[[nodiscard]] Result<double> double_argument(std::string_view word);

struct LaxDouble {
  double value;
  bool out_of_range;
};
/// Also takes nothing at all as 0, and spaces in front, as Redis does for a bound or in SORT.
[[nodiscard]] std::optional<LaxDouble> parse_lax_double(std::string_view word);

}  // namespace oneseek::server::commands
