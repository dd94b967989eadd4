#include "storage/base/glob.h"

#include <algorithm>
#include <cstdint>
#include <optional>

namespace oneseek::storage {
namespace {

bool take_prefix(std::string_view& pattern, char first) {
  if (!pattern.starts_with(first)) return false;
  pattern.remove_prefix(1);
  return true;
}

/// Takes what follows a `[` off `pattern`. A class that is never closed ends with the pattern.
bool take_class(std::string_view& pattern, char byte) {
  const bool negated = take_prefix(pattern, '^');
  bool found = false;
  while (!pattern.empty() && !take_prefix(pattern, ']')) {
    if (pattern.size() >= 2 && pattern[0] == '\\') {
      found |= pattern[1] == byte;
      pattern.remove_prefix(2);
    } else if (pattern.size() >= 3 && pattern[1] == '-') {
      const auto from = static_cast<uint8_t>(pattern[0]);
      const auto to = static_cast<uint8_t>(pattern[2]);
      const auto value = static_cast<uint8_t>(byte);
      found |= std::min(from, to) <= value && value <= std::max(from, to);
      pattern.remove_prefix(3);
    } else {
      found |= pattern[0] == byte;
      pattern.remove_prefix(1);
    }
  }
  return found != negated;
}

/// Takes one element other than `*` off `pattern`, and says whether it matches `byte`.
bool take_element(std::string_view& pattern, char byte) {
  if (pattern.empty()) return false;
  if (take_prefix(pattern, '?')) return true;
  if (take_prefix(pattern, '[')) return take_class(pattern, byte);
  if (pattern.size() >= 2) take_prefix(pattern, '\\');
  return take_prefix(pattern, byte);
}

}  // namespace

bool glob_matches(std::string_view pattern, std::string_view text) {
  // Redis gives the empty key to a lone star, but not to a run of them.
  if (text.empty()) return pattern.empty() || pattern == "*";

  // Only the latest star is ever tried again: whatever an earlier one could swallow, so can it.
  std::optional<std::string_view> after_star;
  size_t star_end = 0;
  for (size_t at = 0; at < text.size();) {
    if (take_prefix(pattern, '*')) {
      if (pattern.empty()) return true;
      after_star = pattern;
      star_end = at;
    } else if (take_element(pattern, text[at])) {
      ++at;
    } else if (after_star) {
      pattern = *after_star;
      at = ++star_end;
    } else {
      return false;
    }
  }
  return pattern.find_first_not_of('*') == std::string_view::npos;
}

}  // namespace oneseek::storage
