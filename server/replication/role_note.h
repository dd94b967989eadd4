#pragma once

#include <optional>
#include <string>

#include "server/address.h"
#include "storage/transaction.h"

namespace oneseek::server::replication {

/// A place in a primary's stream of writes.
struct StreamPosition {
  std::string history;  ///< The primary's ID for the stream. Empty if the data fits no stream.
  uint64_t offset = 0;
  storage::Database database = 0;  ///< The one that the stream has selected there.
};

/// What the server keeps in its store's Role. The store is the only record of whom to follow: a
/// command changes the note in its transaction, and the Follower goes by what it finds there.
///
///   | host, sized | port 2 | by command 1 | has copy 1 | tenure 8 | staged pieces 8 |
///   | history, sized | offset 8 | database 4 |
struct RoleNote {
  std::optional<Address> primary;
  bool by_command = false;  ///< REPLICAOF has had its say, so --replica-of has none.
  bool has_copy = false;    ///< The data is a whole dump's, or has a Lineage.
  bool joined = false;      ///< As in the Role, where it is stored.
  uint64_t tenure = 0;      ///< Counts the changes of role.
  /// Of the dump that is loading. A failed log that takes pieces back thereby changes the note.
  uint64_t staged_pieces = 0;
  StreamPosition position;  ///< The data is that of a Redis as of here.

  [[nodiscard]] static Result<RoleNote> read(storage::Reader& reader);
  [[nodiscard]] Result<> write(storage::Transaction& transaction) const;
  [[nodiscard]] std::string encode() const;

  /// Keeps the position, since the new primary may have been a replica of the old one.
  void follow(const Address& address) {
    primary = address;
    ++tenure;
  }
  void take_over() { *this = {.by_command = true, .tenure = tenure + 1}; }
};

}  // namespace oneseek::server::replication
