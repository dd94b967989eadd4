#pragma once

#include <cstdint>
#include <string_view>

namespace oneseek::storage {

// A dump:     | "REDIS" and 4 digits, or "VALKEY" and 3 | records | end | CRC-64 |
// A key:      | expiry, if it has one | encoding | key | value |
// A payload:  | encoding | value | version u16 | CRC-64 |
//
// A length has 1, 2, 5 or 9 bytes, the highest first, and its top two bits say how many. A string
// is its length and its bytes, or a small integer, or compressed by LZF. Other numbers have their
// lowest byte first.

/// Which server's numbers a dump uses. The two agree up to version 11.
struct DumpVersion {
  unsigned number = 0;
  bool valkey = false;
};

inline constexpr unsigned kNewestRedisDump = 14;
inline constexpr unsigned kValkeyDump = 80;
inline constexpr unsigned kFirstDumpWithChecksum = 5;
/// That of Redis 7.0, the first that has all that a stream knows.
inline constexpr unsigned kWrittenDump = 10;

/// A record's first byte, unless the record is a key.
enum class Opcode : uint8_t {
  key_metadata = 243,
  valkey_slot_import = 243,
  slot_sizes,
  function,
  early_function,
  module_data,
  idle_time,
  frequency,
  field,
  database_sizes,
  expiry_ms,
  expiry_seconds,
  database,
  end,
};

/// A key's type, and how its value is laid out. An early one is from a release candidate.
enum class Encoding : uint8_t {
  string,
  list,
  set,
  text_scores,
  hash,
  binary_scores,
  early_module,
  module,
  hash_zipmap = 9,
  list_ziplist,
  set_intset,
  scores_ziplist,
  hash_ziplist,
  list_of_ziplists,
  stream,
  hash_listpack,
  scores_listpack,
  list_of_listpacks,
  stream_with_history,
  set_listpack,
  stream_with_active_times,
  early_expiring_hash,
  valkey_expiring_hash = early_expiring_hash,
  early_expiring_hash_listpack,
  expiring_hash,
  expiring_hash_listpack,
  stream_with_producers,
  stream_with_released_entries,
  array,
};

/// The first byte of a length, or its top two bits.
enum LengthForm : uint8_t {
  kLengthOf14Bits = 0x40,
  kLengthOf32Bits = 0x80,
  kLengthOf64Bits = 0x81,
  kStringOfInt8 = 0xc0,
  kStringOfInt16,
  kStringOfInt32,
  kCompressedString,
};

/// The flags of an entry in a stream's listpack.
enum StreamEntryFlag : int64_t { kEntryDeleted = 1, kEntryHasNodeFields = 2 };

/// Goes on from the checksum of the bytes before these, which is 0 at first.
[[nodiscard]] uint64_t dump_checksum(uint64_t before, std::string_view bytes);

}  // namespace oneseek::storage
