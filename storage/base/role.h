#pragma once

#include <string>
#include <string_view>

#include "oneseek/result.h"

namespace oneseek::storage {

/// Whether a store is a copy of another server's data. It changes within a transaction, so its note
/// can say exactly how far the copy has come.
///
///   | follows 1 | note |    or no bytes, in a store that was never given a role
struct Role {
  /// The primary alone then decides what is written, expires or is evicted. The store refuses all
  /// other writes, and keeps an expired key, unseen by readers, until the primary deletes it.
  bool follows = false;
  std::string_view note;  ///< The engine does not read it.

  [[nodiscard]] static Role decode(std::string_view encoded) {
    return encoded.empty() ? Role() : Role{encoded[0] != 0, encoded.substr(1)};
  }
  [[nodiscard]] std::string encode() const { return std::string(1, follows ? 1 : 0).append(note); }
};

[[nodiscard]] inline tl::unexpected<Error> written_by_primary() {
  return fail(ErrorCode::read_only,
              "this server follows a primary, and is read-only; write to the primary, or take over "
              "with `oneseek promote`");
}

}  // namespace oneseek::storage
