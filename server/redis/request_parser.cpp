#include "server/redis/request_parser.h"

#include <algorithm>
#include <charconv>
#include <utility>

#include "storage/base/decimal.h"

namespace oneseek::server::redis {
namespace {

using ParseStatus = RequestParser::Status;

constexpr size_t kLineEndBytes = 2;
constexpr size_t kMaxIntegerBytes = 20;

constexpr bool is_digit(char byte) {
  return byte >= '0' && byte <= '9';
}

ParseStatus read_any_length(std::string_view input, size_t& at, int64_t& length) {
  const std::string_view line = input.substr(at + 1, kMaxIntegerBytes + 1);
  const size_t digits = line.find('\r');
  if (digits == std::string_view::npos) {
    return line.size() > kMaxIntegerBytes ? ParseStatus::malformed : ParseStatus::incomplete;
  }
  const size_t end = at + 1 + digits + kLineEndBytes;
  if (end > input.size()) return ParseStatus::incomplete;
  const auto number = storage::parse_integer(line.substr(0, digits));
  if (!number) return ParseStatus::malformed;
  length = *number;
  at = end;
  return ParseStatus::complete;
}

/// Reads a line such as `$16\r\n` at `at`, and steps past it. Like Redis, it takes the byte after
/// the carriage return on trust.
inline ParseStatus read_length(std::string_view input, size_t& at, int64_t& length) {
  constexpr size_t kQuickDigits = 4;
  if (input.size() - at >= 1 + kQuickDigits + kLineEndBytes && input[at + 1] != '0') [[likely]] {
    size_t end = at + 1;
    int64_t number = 0;
    for (; end <= at + kQuickDigits && is_digit(input[end]); ++end) {
      number = number * 10 + (input[end] - '0');
    }
    if (number > 0 && input[end] == '\r') [[likely]] {
      length = number;
      at = end + kLineEndBytes;
      return ParseStatus::complete;
    }
  }
  return read_any_length(input, at, length);
}

constexpr std::string_view kSpaces = " \t\n\v\f\r";

/// Takes one byte, or one escape that stands for a byte, off text that lies inside `quote`s.
char take_quoted_byte(std::string_view& text, char quote) {
  char byte = text[0];
  size_t taken = 1;
  if (byte == '\\' && text.size() >= 2 && (quote == '"' || text[1] == '\'')) {
    constexpr std::string_view kLetters = "nrtba";
    constexpr std::string_view kControls = "\n\r\t\b\a";
    const size_t letter = kLetters.find(text[1]);
    byte = letter == std::string_view::npos ? text[1] : kControls[letter];
    taken = 2;
    uint8_t code = 0;
    if (text[1] == 'x' && text.size() >= 4 &&
        std::from_chars(text.data() + 2, text.data() + 4, code, 16).ptr == text.data() + 4) {
      byte = static_cast<char>(code);
      taken = 4;
    }
  }
  text.remove_prefix(taken);
  return byte;
}

/// Writes the words of `line` to `out`, which has room for all of the line. False if a quote is
/// left open, or is closed in the middle of a word.
bool split_line(std::string_view line, char* out, std::vector<std::string_view>& words) {
  for (size_t gap = 0; (gap = line.find_first_not_of(kSpaces)) != std::string_view::npos;) {
    line.remove_prefix(gap);
    const char* const word = out;
    const size_t bare = std::min(line.find_first_of(" \t\r\"'"), line.size());
    out = std::copy_n(line.data(), bare, out);
    line.remove_prefix(bare);
    if (line.starts_with('"') || line.starts_with('\'')) {
      const char quote = line[0];
      line.remove_prefix(1);
      while (!line.empty() && line[0] != quote) *out++ = take_quoted_byte(line, quote);
      if (line.empty()) return false;
      line.remove_prefix(1);
      if (!line.empty() && kSpaces.find(line[0]) == std::string_view::npos) return false;
    }
    words.emplace_back(word, out - word);
  }
  return true;
}

}  // namespace

RequestParser::Status RequestParser::parse(std::string_view& input, const RequestLimits& limits,
                                           std::vector<std::string_view>& words) {
  if (input.empty()) return Status::incomplete;
  if (input[0] != '*') return parse_inline(input, limits, words);

  // Views would not survive a move of the input. So a request that comes in pieces is first only
  // checked, from where the last piece ended, and its words are collected once it is whole.
  if (unfinished_.bytes != 0) [[unlikely]] {
    const Status status = walk_array(input, limits, unfinished_, nullptr);
    if (status != Status::complete) return status;
    unfinished_ = {};
  }
  const size_t earlier_words = words.size();
  Progress progress;
  const Status status = walk_array(input, limits, progress, &words);
  if (status == Status::complete) [[likely]] {
    input.remove_prefix(progress.bytes);
  } else {
    words.resize(earlier_words);
    if (status == Status::incomplete) unfinished_ = progress;
  }
  return status;
}

RequestParser::Status RequestParser::walk_array(std::string_view input, const RequestLimits& limits,
                                                Progress& progress,
                                                std::vector<std::string_view>* words) {
  size_t at = progress.bytes;
  int64_t length = 0;
  if (at == 0) {
    if (const Status status = read_length(input, at, length); status != Status::complete) {
      return status == Status::incomplete ? status : malformed("invalid multibulk length");
    }
    if (std::cmp_greater(length, limits.words)) {
      return past_limit("invalid multibulk length", limits.words, "arguments");
    }
    progress = {at, static_cast<size_t>(std::max<int64_t>(length, 0))};
  }
  while (progress.words_left > 0) {
    if (at == input.size()) return Status::incomplete;
    if (input[at] != '$') return malformed(std::string("expected '$', got '") + input[at] + "'");
    const Status status = read_length(input, at, length);
    if (status == Status::incomplete) return status;
    if (status == Status::malformed || length < 0) return malformed("invalid bulk length");
    const auto bytes = static_cast<size_t>(length);
    if (bytes > limits.word_bytes) {
      return past_limit("invalid bulk length", limits.word_bytes, "bytes");
    }
    const size_t end = at + bytes + kLineEndBytes;
    if (end > limits.request_bytes) {
      return past_limit("too big request", limits.request_bytes, "bytes");
    }
    if (end > input.size()) return Status::incomplete;
    if (words != nullptr) words->emplace_back(input.data() + at, bytes);
    at = end;
    progress = {at, progress.words_left - 1};
  }
  return Status::complete;
}

RequestParser::Status RequestParser::parse_inline(std::string_view& input,
                                                  const RequestLimits& limits,
                                                  std::vector<std::string_view>& words) {
  const size_t limit = std::min(kMaxInlineBytes, limits.request_bytes);
  const size_t end = input.substr(0, limit).find('\n', std::exchange(unfinished_.bytes, 0));
  if (end == std::string_view::npos) {
    if (input.size() >= limit) return past_limit("too big inline request", limit, "bytes");
    unfinished_.bytes = input.size();
    return Status::incomplete;
  }
  const size_t earlier_words = words.size();
  if (!split_line(input.substr(0, end), inline_lines_.emplace_front(end, '\0').data(), words)) {
    words.resize(earlier_words);
    return malformed("unbalanced quotes in request");
  }
  input.remove_prefix(end + 1);
  return Status::complete;
}

RequestParser::Status RequestParser::malformed(std::string error) {
  error_ = std::move(error);
  return Status::malformed;
}

RequestParser::Status RequestParser::past_limit(std::string_view what, size_t limit,
                                                std::string_view unit) {
  return malformed(std::string(what) + ": the limit is " + std::to_string(limit) + " " +
                   std::string(unit));
}

}  // namespace oneseek::server::redis
