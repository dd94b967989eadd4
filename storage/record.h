#pragma once

#include <cstdint>
#include <string_view>

#include "oneseek/result.h"
#include "storage/base/item.h"
#include "storage/base/ticket.h"
#include "storage/format/checksum.h"
#include "storage/hash/key_hasher.h"

namespace oneseek::storage {

// One write. The memory table, the log and the tables hold the same bytes, so a record is encoded
// and sealed once, and its checksum travels with it through every merge.
//
//   | 2 * key size + F varint | value size varint | flags 1, if F | expiry 8, if flagged |
//   | space varint, if flagged | key | value | CRC32C 4 |
//
// In a table, a large record's key and value lie outside the block, and a Stub takes their place.
// A small string's value may be compressed there, with the table's dictionary.

enum class RecordKind : uint8_t {
  put,
  deletion,
  /// Deletes every older key. Only logs of format version 1 have it.
  clearing,
  /// Its value is the SpaceMap from here on, or under kRoleKey the Role. It goes from the log to
  /// the manifest.
  state,
};

inline constexpr std::string_view kRoleKey = "role";

struct Stub {
  Position position;
  uint64_t offset;  ///< Of the key in the file. The value follows it.
  uint32_t key_checksum;
  uint32_t value_checksum;
};

struct Record {
  std::string_view key;
  std::string_view value;
  int64_t expires_at_ms = kNoExpiry;
  RecordKind kind = RecordKind::put;
  Type type = Type::string;
  Space space = 0;
  /// The bytes that it was decoded from. Empty for a record that was put together by hand.
  std::string_view encoded;
  bool outside = false;
  bool compressed = false;

  /// False until Table::load_value has checked or expanded the value.
  [[nodiscard]] bool is_plain() const { return !outside && !compressed; }
  [[nodiscard]] bool live(int64_t now_ms) const {
    return kind == RecordKind::put && (expires_at_ms == kNoExpiry || expires_at_ms > now_ms);
  }
  /// Whether it is about one key, as all records in tables are.
  [[nodiscard]] bool has_key() const { return kind <= RecordKind::deletion; }
  [[nodiscard]] bool is_space_map() const { return kind == RecordKind::state && key != kRoleKey; }
  [[nodiscard]] bool is_role() const { return kind == RecordKind::state && key == kRoleKey; }
  [[nodiscard]] Record moved_to(Space other) const {
    return other == space ? *this : Record{key, value, expires_at_ms, kind, type, other};
  }
  /// Only if `outside`.
  [[nodiscard]] Stub stub() const {
    return load<Stub>(&encoded[encoded.size() - kChecksumBytes - sizeof(Stub)]);
  }
};

/// The most that a record adds to its key and value.
inline constexpr size_t kMaxRecordOverheadBytes = 3 + 4 + 1 + 8 + 4 + kChecksumBytes;

/// Writes the record, with `stub` in place of its key and value if there is one. Returns its end.
char* encode_record(const Record& record, char* out, const Stub* stub = nullptr);
/// How many bytes that is with no stub.
[[nodiscard]] size_t encoded_size(const Record& record);

namespace record_flags {
inline constexpr uint8_t kKindMask = 3;
inline constexpr uint8_t kExpires = 4;
inline constexpr uint8_t kOutside = 8;
inline constexpr uint8_t kHasSpace = 16;
inline constexpr unsigned kTypeShift = 5;
/// In place of a Type.
inline constexpr unsigned kCompressedString = 7;
}  // namespace record_flags

/// Decodes the record that `bytes` starts with; `file` is what a stub points into. False if it is
/// malformed. The checksum is the caller's to check, by `is_sealed(record.encoded)`.
[[nodiscard]] inline bool decode_record(std::string_view bytes, Record& record,
                                        std::string_view file = {}) {
  const char* begin = bytes.data();
  uint32_t tagged_key_size = 0;
  uint32_t value_size = 0;
  if (!take_varint(bytes, tagged_key_size) || !take_varint(bytes, value_size)) return false;
  const size_t key_size = tagged_key_size >> 1;
  uint8_t flags = 0;
  record.expires_at_ms = kNoExpiry;
  record.space = 0;
  if ((tagged_key_size & 1) != 0) {
    if (!take(bytes, flags)) return false;
    if ((flags & record_flags::kExpires) != 0 && !take(bytes, record.expires_at_ms)) return false;
    if ((flags & record_flags::kHasSpace) != 0 && !take_varint(bytes, record.space)) return false;
  }
  record.kind = static_cast<RecordKind>(flags & record_flags::kKindMask);
  record.compressed = flags >> record_flags::kTypeShift == record_flags::kCompressedString;
  record.type = static_cast<Type>(record.compressed ? 0 : flags >> record_flags::kTypeShift);
  record.outside = (flags & record_flags::kOutside) != 0;

  const size_t rest_size = (record.outside ? sizeof(Stub) : key_size + value_size) + kChecksumBytes;
  if (rest_size > bytes.size()) return false;
  record.encoded = {begin, bytes.data() + rest_size};
  const char* key = bytes.data();
  if (record.outside) [[unlikely]] {
    const uint64_t offset = record.stub().offset;
    if (record.compressed || !within(offset, key_size + value_size, file.size())) return false;
    key = file.data() + offset;
  }
  record.key = {key, key_size};
  record.value = {key + key_size, value_size};
  return true;
}

/// An error that names the limit, if the key or the value is past it.
[[nodiscard]] Result<> check_sizes(std::string_view key, std::string_view value = {});
/// The same for the number of a database.
[[nodiscard]] Result<> check_database(Database database);

}  // namespace oneseek::storage
