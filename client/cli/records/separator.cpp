#include "client/cli/records/separator.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "client/cli/records/text.h"

namespace oneseek::cli {

std::string separator_name(char separator) {
  switch (separator) {
    case ',':
      return "commas";
    case ';':
      return "semicolons";
    case '\t':
      return "tabs";
    case '|':
      return "bars";
    default:
      return excerpt({&separator, 1});
  }
}

Result<char> parse_separator(std::string_view text) {
  static const std::map<std::string_view, char> names = {
      {"tab", '\t'}, {"\\t", '\t'}, {"comma", ','}, {"semicolon", ';'},
      {"bar", '|'},  {"pipe", '|'}, {"space", ' '}};
  if (const auto named = names.find(text); named != names.end()) return named->second;
  if (text.size() == 1 && is_utf8(text) && text.find_first_of("\"\r\n") != 0) return text[0];
  return fail(ErrorCode::invalid_argument,
              fmt::format("--separator {} is not usable; give `tab`, or one ASCII character other "
                          "than a quote or a line end",
                          excerpt(text)));
}

std::optional<char> take_separator_hint(TextInput& input) {
  const std::string_view text = input.window();
  const size_t end = find_line_end(text);
  if (end != 5 || !text.starts_with("sep=") || !parse_separator(text.substr(4, 1))) return {};
  input.consume(past_line_end(text, end));
  return text[4];
}

bool plainly_at_commas(const Sample& sample, char rival) {
  const auto is_digit = [](char c) { return c >= '0' && c <= '9'; };
  return sample.separator == ',' && std::ranges::all_of(sample.rows, [&](const SampleRow& row) {
           if (row.cells.size() < 2) return true;
           const std::string& before = row.cells[0];
           const std::string& after = row.cells[1];
           return before.find(rival) == std::string::npos && !after.starts_with(' ') &&
                  !(rival != '|' && before.find_first_not_of("-0123456789") == std::string::npos &&
                    is_digit(after[0]));
         });
}

}  // namespace oneseek::cli
