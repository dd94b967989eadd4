#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "server/commands/errors.h"
#include "storage/base/decimal.h"
#include "storage/base/space.h"

namespace oneseek::server::commands {

/// The release of Redis whose behaviour the commands follow.
inline constexpr std::string_view kRedisVersion = "7.0.0";
inline constexpr int kRedisVersionNumber = 0x07'00'00;

/// A command's name, then its arguments.
using Words = std::span<const std::string_view>;

[[nodiscard]] constexpr char to_lower(char byte) {
  return byte >= 'A' && byte <= 'Z' ? static_cast<char>(byte - 'A' + 'a') : byte;
}

/// Whether `word` is `keyword`, which is in lower case, in any case.
[[nodiscard]] constexpr bool spells(std::string_view word, std::string_view keyword) {
  if (word.size() != keyword.size()) return false;
  for (size_t i = 0; i < keyword.size(); ++i) {
    if (to_lower(word[i]) != keyword[i]) return false;
  }
  return true;
}

[[nodiscard]] inline std::string upper_case(std::string_view word) {
  std::string upper(word);
  for (char& byte : upper) {
    if (byte >= 'a' && byte <= 'z') byte = static_cast<char>(byte - 'a' + 'A');
  }
  return upper;
}

inline constexpr size_t kMaxExcerptBytes = 1024;

/// As much of a client's word as an error repeats.
[[nodiscard]] inline std::string excerpt(std::string_view word, size_t bytes = kMaxExcerptBytes) {
  word = word.substr(0, bytes);
  return std::string(word.substr(0, word.find('\0')));
}

[[nodiscard]] inline Result<int64_t> integer_argument(std::string_view word) {
  if (const auto number = storage::parse_integer(word)) return *number;
  return fail(ErrorCode::not_an_integer, {});
}

/// How many elements to take, which may be none.
[[nodiscard]] inline Result<uint64_t> count_argument(std::string_view word) {
  if (const auto number = storage::parse_integer(word); number && *number >= 0) return *number;
  return refuse("value is out of range, must be positive");
}

/// Matching a key can take its length times the pattern's.
inline constexpr size_t kMaxPatternBytes = 4096;

[[nodiscard]] inline Result<> check_pattern(std::string_view pattern) {
  if (pattern.size() <= kMaxPatternBytes) return {};
  return refuse("the pattern is over the limit of " + std::to_string(kMaxPatternBytes) + " bytes");
}

[[nodiscard]] inline Result<int32_t> int32_argument(std::string_view word) {
  const Result<int64_t> number = integer_argument(word);
  if (!number) return fail(number.error());
  if (std::in_range<int32_t>(*number)) return static_cast<int32_t>(*number);
  return refuse("value is out of range, value must between -2147483648 and 2147483647");
}

/// The number of one of the server's `databases`.
[[nodiscard]] inline Result<storage::Database> database_argument(std::string_view word,
                                                                 size_t databases) {
  const Result<int32_t> number = int32_argument(word);
  if (!number) return fail(number.error());
  if (*number >= 0 && std::cmp_less(*number, databases)) return *number;
  return refuse("DB index is out of range");
}

}  // namespace oneseek::server::commands
