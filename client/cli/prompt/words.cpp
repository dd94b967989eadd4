#include "client/cli/prompt/words.h"

#include <charconv>
#include <cstdint>
#include <optional>

#include "client/cli/records/json_syntax.h"

namespace oneseek::cli {
namespace {

/// Takes what follows a backslash off the front of `rest`.
std::optional<char> take_escape(std::string_view& rest) {
  if (rest.empty()) return std::nullopt;
  const char letter = rest[0];
  rest.remove_prefix(1);
  if (const size_t at = std::string_view("ntr").find(letter); at < 3) return "\n\t\r"[at];
  if (letter != 'x') return letter;
  uint8_t byte = 0;
  if (rest.size() < 2 ||
      std::from_chars(rest.data(), rest.data() + 2, byte, 16).ptr != rest.data() + 2) {
    return std::nullopt;
  }
  rest.remove_prefix(2);
  return static_cast<char>(byte);
}

/// Zero unless `rest` starts with a JSON object or array that is a whole word.
size_t json_word_bytes(std::string_view rest) {
  if (!rest.starts_with('{') && !rest.starts_with('[')) return 0;
  const size_t bytes = json_value_bytes(rest).value_or(0);
  const bool ends_word = bytes == rest.size() || kJsonBlanks.find(rest[bytes]) != std::string::npos;
  return ends_word && !find_json_fault(rest.substr(0, bytes)) ? bytes : 0;
}

}  // namespace

Result<std::vector<std::string>> split_words(std::string_view line) {
  std::vector<std::string> words;
  bool in_word = false;
  char quote = 0;  // The one that is open.
  while (!line.empty()) {
    if (const size_t bytes = in_word ? 0 : json_word_bytes(line); bytes > 0) {
      words.emplace_back(line.substr(0, bytes));
      line.remove_prefix(bytes);
      continue;
    }
    const char byte = line[0];
    line.remove_prefix(1);
    if (!quote && (byte == ' ' || byte == '\t' || byte == '\r' || byte == '\n')) {
      in_word = false;
      continue;
    }
    if (!std::exchange(in_word, true)) words.emplace_back();
    if (quote && quote == byte) {
      quote = 0;
    } else if (!quote && (byte == '"' || byte == '\'')) {
      quote = byte;
    } else if (byte != '\\' || quote == '\'') {
      words.back() += byte;
    } else if (const auto meant = take_escape(line)) {
      words.back() += *meant;
    } else {
      return fail(ErrorCode::invalid_argument,
                  R"(a backslash needs a character after it, and \x needs two hex digits)");
    }
  }
  if (quote) return fail(ErrorCode::invalid_argument, std::string("a ") + quote + " is left open");
  return words;
}

}  // namespace oneseek::cli
