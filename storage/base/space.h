#pragma once

#include <cstdint>

#include "storage/base/limits.h"

namespace oneseek::storage {

/// What a user selects: a dictionary of its own, by number.
using Database = uint32_t;

/// A copy of a primary's data is put together in databases that no client can select, and these
/// take the place of the others once it is whole.
[[nodiscard]] constexpr Database staged(Database database) {
  return database + static_cast<Database>(kMaxDatabases);
}
[[nodiscard]] constexpr bool is_staged(Database database) {
  return database >= staged(0);
}

/// A key space. Each record lies in one, and the same key in two spaces is two keys. A database
/// names the space that holds its keys, so it is emptied or swapped by naming another.
using Space = uint32_t;

/// A database owns a pair of spaces: an even one for its keys, and the next for the pages of its
/// collections.
inline constexpr Space kSpacesPerDatabase = 2;
/// Every stored space is under this: the most that a varint holds.
inline constexpr Space kSpaceLimit = Space{1} << 28;
/// That of a database which has taken no write since it was emptied. No record lies in it.
inline constexpr Space kNoSpace = kSpaceLimit;

[[nodiscard]] constexpr Space pages_of(Space keys) {
  return keys + 1;
}
[[nodiscard]] constexpr bool holds_pages(Space space) {
  return space % kSpacesPerDatabase == 1;
}
/// For either of a pair.
[[nodiscard]] constexpr Space keys_of(Space space) {
  return space - space % kSpacesPerDatabase;
}

/// A snapshot has no map from databases to spaces, and uses this one.
[[nodiscard]] constexpr Space snapshot_space(Database database) {
  return database * kSpacesPerDatabase;
}

}  // namespace oneseek::storage
