#pragma once

#include <charconv>
#include <cstdint>
#include <optional>
#include <string_view>

namespace oneseek::storage {

/// Reads a counter. Only the form that an increment writes is one: no plus sign, no spaces, no
/// leading zeros and no "-0".
[[nodiscard]] inline std::optional<int64_t> parse_integer(std::string_view text) {
  int64_t number = 0;
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, number);
  if (error != std::errc() || stop != end) return std::nullopt;
  if (text.size() > 1 && text[text[0] == '-' ? 1 : 0] == '0') return std::nullopt;
  return number;
}

}  // namespace oneseek::storage
