#include "server/replication/role_note.h"

#include "storage/format/bytes.h"
#include "storage/system/invariant.h"

namespace oneseek::server::replication {

Result<RoleNote> RoleNote::read(storage::Reader& reader) {
  using storage::take;
  using storage::take_sized;
  const storage::Role role = reader.role();
  std::string_view rest = role.note;
  RoleNote note{.has_copy = role.has_lineage(), .joined = role.joined};
  if (!role.follows && rest.empty()) return note;
  std::string_view host;
  std::string_view history;
  uint16_t port = 0;
  uint8_t by_command = 0;
  uint8_t has_copy = 0;
  if (!take_sized(rest, host) || !take(rest, port) || !take(rest, by_command) ||
      !take(rest, has_copy) || !take(rest, note.tenure) || !take(rest, note.staged_pieces) ||
      !take_sized(rest, history) || !take(rest, note.position.offset) ||
      !take(rest, note.position.database) || note.position.database >= storage::kMaxDatabases) {
    return fail(ErrorCode::damaged,
                "the store's note of its role is malformed; `oneseek repair` saves the data");
  }
  if (role.follows) note.primary = Address{.host = std::string(host), .port = port};
  note.by_command = by_command != 0;
  note.has_copy |= has_copy != 0;
  note.position.history = history;
  // Whatever came from Redis has since been replaced.
  if (role.has_lineage()) note.position = {};
  return note;
}

Result<> RoleNote::write(storage::Transaction& transaction) const {
  const std::string note = encode();
  return transaction.set_role({primary.has_value(), note});
}

std::string RoleNote::encode() const {
  using storage::append;
  const Address address = primary.value_or(Address());
  std::string bytes;
  storage::append_sized(bytes, address.host);
  append(bytes, address.port);
  append(bytes, static_cast<uint8_t>(by_command));
  append(bytes, static_cast<uint8_t>(has_copy));
  append(bytes, tenure);
  append(bytes, staged_pieces);
  storage::append_sized(bytes, position.history);
  append(bytes, position.offset);
  append(bytes, position.database);
  return bytes;
}

}  // namespace oneseek::server::replication
