#pragma once

#include <string>
#include <string_view>

#include "oneseek/result.h"
#include "storage/base/lineage.h"
#include "storage/base/ticket.h"

namespace oneseek::storage {

/// One point in a store's order of writes, in both of its numberings.
struct Mark {
  Ticket ticket = 0;
  Offset offset = 0;

  bool operator==(const Mark&) const = default;
};

/// Whether a store is a copy of another server's data. It changes within a transaction, so its note
/// can say exactly how far the copy has come.
///
///   | follows 1 | joined 1 | Mark 16 | Lineage, sized | note |
///
/// A store that was never given a role has no bytes for it.
struct Role {
  /// The primary alone then decides what is written, expires or is evicted. The store refuses all
  /// other writes, and keeps an expired key, unseen by readers, until the primary deletes it.
  bool follows = false;
  std::string_view note;  ///< The engine does not read it.

  // The engine alone sets the rest.

  /// Its data has come from the primary that it was last told to follow, which is a oneseek.
  bool joined = false;
  /// Where this role began. From here on, the ticket and the offset rise together.
  Mark mark;
  /// Empty until the store has been a replica or had one, and again once Redis has written to it.
  std::string_view encoded_lineage;

  [[nodiscard]] static Role decode(std::string_view encoded);
  [[nodiscard]] std::string encode() const;

  [[nodiscard]] bool has_lineage() const { return !encoded_lineage.empty(); }
  [[nodiscard]] Lineage lineage() const {
    return Lineage::decode(encoded_lineage).value_or(Lineage());
  }
  [[nodiscard]] Offset offset_at(Ticket ticket) const {
    return mark.offset + (ticket > mark.ticket ? ticket - mark.ticket : 0);
  }
  /// Zero for an offset before the mark.
  [[nodiscard]] Ticket ticket_at(Offset offset) const {
    return offset < mark.offset ? 0 : mark.ticket + (offset - mark.offset);
  }
  /// The bytes of this role with another lineage and mark.
  [[nodiscard]] std::string encode_with(const Lineage& other, Mark from) const;
};

[[nodiscard]] inline tl::unexpected<Error> written_by_primary() {
  return fail(ErrorCode::read_only,
              "this server follows a primary, and is read-only; write to the primary, or take over "
              "with `oneseek promote`");
}

[[nodiscard]] inline tl::unexpected<Error> role_has_changed() {
  return fail(ErrorCode::unavailable,
              "the store's role has changed, or a failure of the disk has undone writes");
}

}  // namespace oneseek::storage
