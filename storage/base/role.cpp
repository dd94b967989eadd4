#include "storage/base/role.h"

#include "storage/format/bytes.h"

namespace oneseek::storage {

Role Role::decode(std::string_view encoded) {
  Role role;
  uint8_t follows = 0;
  uint8_t joined = 0;
  if (take(encoded, follows) && take(encoded, joined) && take(encoded, role.mark) &&
      take_sized(encoded, role.encoded_lineage)) {
    role.note = encoded;
  }
  role.follows = follows != 0;
  role.joined = joined != 0;
  return role;
}

std::string Role::encode() const {
  std::string bytes;
  append(bytes, static_cast<uint8_t>(follows));
  append(bytes, static_cast<uint8_t>(joined));
  append(bytes, mark);
  append_sized(bytes, encoded_lineage);
  return bytes.append(note);
}

std::string Role::encode_with(const Lineage& other, Mark from) const {
  return Role{follows, note, joined, from, other.encode()}.encode();
}

}  // namespace oneseek::storage
