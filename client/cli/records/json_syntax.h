#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace oneseek::cli {

inline constexpr int kMaxJsonDepth = 512;
inline constexpr std::string_view kJsonBlanks = " \t\r\n";

/// By the grammar alone: simdjson would refuse a number that no machine type holds.
[[nodiscard]] bool is_json_number(std::string_view text);

/// The length of the value that starts `text`, by its quotes and brackets alone. It stops short at
/// a line end inside a string. Nothing if `text` ends first.
[[nodiscard]] std::optional<size_t> json_value_bytes(std::string_view text);

struct JsonFault {
  size_t offset;
  std::string what;  ///< Such as "NaN" or "a comment".
};

/// The first thing that keeps `text` from being one JSON value. It is for messages, since simdjson
/// says neither what nor where.
[[nodiscard]] std::optional<JsonFault> find_json_fault(std::string_view text);

/// Appends valid JSON without the blanks between its tokens.
void append_minified(std::string& out, std::string_view json);

}  // namespace oneseek::cli
