#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace oneseek::cli {

/// The byte-order mark.
inline constexpr std::string_view kUtf8Mark = "\xEF\xBB\xBF";

[[nodiscard]] bool is_utf8(std::string_view bytes);

/// The offset of the first `\n`, `\r` or `other` from `from` on, or the text's size.
[[nodiscard]] size_t find_line_end_or(std::string_view text, size_t from, char other);
[[nodiscard]] inline size_t find_line_end(std::string_view text, size_t from = 0) {
  return find_line_end_or(text, from, '\n');
}
/// The offset past the line end at `at`, where `\r\n` is one line end.
[[nodiscard]] size_t past_line_end(std::string_view text, size_t at);

/// Without the blanks at either end.
[[nodiscard]] std::string_view trim_blanks(std::string_view text);
/// The same for what --trim cuts: spaces, no-break spaces, wide spaces and tabs.
[[nodiscard]] std::string_view trim_spaces(std::string_view text);
/// Whether a space of any of those kinds stands at either end.
[[nodiscard]] bool is_padded(std::string_view text);
/// Equal for two UTF-8 texts that differ only in letter case.
[[nodiscard]] std::wstring fold_case(std::string_view text);

/// Appends UTF-8 `text` as a JSON string, with its quotes.
void append_json_string(std::string& out, std::string_view text);
/// What `append_json_string` would append, in bytes.
[[nodiscard]] size_t json_string_bytes(std::string_view text);
/// The start of any bytes, in quotes and safe to print on a terminal.
[[nodiscard]] std::string excerpt(std::string_view bytes);
/// Such as "1 row" or "2 rows".
[[nodiscard]] std::string counted(uint64_t count, std::string_view noun);

}  // namespace oneseek::cli
