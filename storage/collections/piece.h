#pragma once

#include <span>
#include <string>
#include <vector>

#include "storage/base/item.h"
#include "storage/format/bytes.h"

namespace oneseek::storage {

/// What is exported and imported at one time: a string, or some of the rows of a collection.
///
///   a collection's value:  for each row: | words varint | word, sized | word, sized | ...
struct Piece {
  std::string_view key;
  std::string_view value;
  int64_t expires_at_ms = kNoExpiry;
  Type type = Type::string;
  uint64_t part = 0;  ///< How many pieces of this key came before it.
  bool more = false;  ///< Another follows.
};

/// A word takes 16 bytes in memory, and may take one in a piece.
inline constexpr size_t kMaxWordsInPiece = size_t{1} << 22;

/// Safe for any number, as from the wire.
[[nodiscard]] constexpr bool is_collection(Type type) {
  return type >= Type::hash && type <= Type::stream;
}

inline void append_row(std::string& value, std::span<const std::string_view> row) {
  append_varint(value, row.size());
  for (const std::string_view word : row) append_sized(value, word);
}

/// Moves the first row's words to the end of `words`. False if that row is malformed or empty, or
/// takes `words` past the limit.
[[nodiscard]] inline bool take_row(std::string_view& value, std::vector<std::string_view>& words) {
  uint64_t count = 0;
  if (!take_varint(value, count) || count == 0 || count > kMaxWordsInPiece - words.size())
    return false;
  for (; count > 0; --count) {
    if (!take_sized(value, words.emplace_back())) return false;
  }
  return true;
}

}  // namespace oneseek::storage
