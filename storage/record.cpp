#include "storage/record.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "storage/base/limits.h"

namespace oneseek::storage {

namespace {

/// All that comes before the key.
inline char* encode_record_head(const Record& record, char* out, bool outside) {
  const bool expires = record.expires_at_ms != kNoExpiry;
  const unsigned type =
      record.compressed ? record_flags::kCompressedString : static_cast<unsigned>(record.type);
  auto flags =
      static_cast<uint8_t>(static_cast<unsigned>(record.kind) | type << record_flags::kTypeShift);
  if (expires) flags |= record_flags::kExpires;
  if (outside) flags |= record_flags::kOutside;
  if (record.space != 0) flags |= record_flags::kHasSpace;

  out = store_varint(out, static_cast<uint32_t>(2 * record.key.size() + (flags != 0 ? 1 : 0)));
  out = store_varint(out, static_cast<uint32_t>(record.value.size()));
  if (flags != 0) out = store(out, flags);
  if (expires) out = store(out, record.expires_at_ms);
  if (record.space != 0) out = store_varint(out, record.space);
  return out;
}

}  // namespace

size_t encoded_size(const Record& record) {
  std::array<char, kMaxRecordOverheadBytes> head{};
  const size_t head_bytes = encode_record_head(record, head.data(), false) - head.data();
  return head_bytes + record.key.size() + record.value.size() + kChecksumBytes;
}

char* encode_record(const Record& record, char* out, const Stub* stub) {
  const char* begin = out;
  out = encode_record_head(record, out, stub != nullptr);
  if (stub != nullptr) {
    out = store(out, *stub);
  } else {
    out = std::copy_n(record.key.data(), record.key.size(), out);
    out = std::copy_n(record.value.data(), record.value.size(), out);
  }
  return seal(begin, out);
}

Result<> check_sizes(std::string_view key, std::string_view value) {
  if (key.size() > kMaxKeyBytes) [[unlikely]] {
    return fail(ErrorCode::limit_exceeded,
                fmt::format("a key of {} bytes is past the limit of {} KiB", key.size(),
                            kMaxKeyBytes >> 10));
  }
  if (value.size() > kMaxValueBytes) [[unlikely]] {
    return fail(ErrorCode::limit_exceeded,
                fmt::format("a value of {} bytes is past the limit of {} MiB", value.size(),
                            kMaxValueBytes >> 20));
  }
  return {};
}

Result<> check_database(Database database) {
  if (database < kMaxDatabases) return {};
  return fail(ErrorCode::limit_exceeded,
              fmt::format("there is no database {}: the last is {}", database, kMaxDatabases - 1));
}

}  // namespace oneseek::storage
