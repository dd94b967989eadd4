#include "client/cli/arguments/quantities.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace oneseek::cli {

Result<std::chrono::milliseconds> parse_duration(std::string_view text) {
  constexpr std::string_view kDigits = "0123456789.";
  // Up to here a double still holds each millisecond.
  constexpr double kLongestMs = 30'000 * 365.25 * 86400e3;
  const std::map<std::string_view, double> unit_ms = {
      {"ms", 1}, {"s", 1e3}, {"m", 60e3}, {"h", 3600e3}, {"d", 86400e3}, {"w", 604800e3}};
  const auto refuse = [&](const char* why) {
    return fail(ErrorCode::invalid_argument, "'" + std::string(text) + "' " + why);
  };
  double total_ms = 0;
  std::string_view rest = text;
  do {
    const std::string_view digits = rest.substr(0, rest.find_first_not_of(kDigits));
    rest.remove_prefix(digits.size());
    const std::string_view unit = rest.substr(0, rest.find_first_of(kDigits));
    rest.remove_prefix(unit.size());
    const auto number = parse_number<double>(digits);
    const auto found = unit_ms.find(digits == text ? "s" : unit);
    if (!number || found == unit_ms.end()) {
      return refuse("is not a duration; write it as 500ms, 90s, 15m, 1h30m or 7d");
    }
    total_ms += *number * found->second;
  } while (!rest.empty());
  if (total_ms > kLongestMs) return refuse("is past the limit of 30,000 years");
  // Zero has a meaning of its own, so nothing is rounded to it.
  return std::chrono::milliseconds(std::max<int64_t>(std::llround(total_ms), total_ms > 0 ? 1 : 0));
}

}  // namespace oneseek::cli
