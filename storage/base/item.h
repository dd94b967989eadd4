#pragma once

#include <cstdint>
#include <string_view>

#include "oneseek/result.h"

namespace oneseek::storage {

inline constexpr int64_t kNoExpiry = 0;

/// The numbers are stored.
enum class Type : uint8_t {
  string,
  paged_string,  ///< A large string that is edited in place. Only `Fetch::stored` shows it as such.
  hash,
  set,
  list,
  sorted_set,
  stream,
};

/// As Redis's TYPE calls it.
[[nodiscard]] constexpr std::string_view name_of(Type type) {
  constexpr std::string_view kNames[]{"string", "string", "hash", "set", "list", "zset", "stream"};
  return kNames[static_cast<size_t>(type)];
}

[[nodiscard]] inline tl::unexpected<Error> wrong_type(Type found, Type wanted) {
  return fail(ErrorCode::wrong_type, "the key holds a " + std::string(name_of(found)) + ", not a " +
                                         std::string(name_of(wanted)));
}

/// What a key holds. The bytes last as long as the Reader that returned them.
struct Item {
  std::string_view value;
  int64_t expires_at_ms = kNoExpiry;
  Type type = Type::string;
};

enum class Fetch {
  /// A string. A lookup of a collection fails with `wrong_type`, and a scan shows it with no value.
  value,
  /// Any type. A string's length is right, but its bytes are unchecked and must not be used. That
  /// spares reading a large value.
  size_only,
  /// Any type, with the value as its record has it: for all but a plain string, a Root.
  stored,
};

}  // namespace oneseek::storage
