#pragma once

#include <charconv>
#include <chrono>
#include <optional>
#include <string_view>

#include "oneseek/result.h"

namespace oneseek::cli {

/// All of `text` as a decimal number that fits the type.
template <typename Number>
[[nodiscard]] std::optional<Number> parse_number(std::string_view text) {
  Number number{};
  const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || stop != text.data() + text.size()) return std::nullopt;
  return number;
}

/// Such as "500ms", "1.5s", "1h30m" or "7d". A bare number is seconds.
[[nodiscard]] Result<std::chrono::milliseconds> parse_duration(std::string_view text);

}  // namespace oneseek::cli
