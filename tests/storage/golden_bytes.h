#pragma once

#include <string>

#include "storage/format/checksum.h"

namespace oneseek::storage::golden {

/// A number as `size_bytes` bytes, the lowest first.
inline std::string number(uint64_t value, size_t size_bytes) {
  std::string bytes;
  for (; bytes.size() < size_bytes; value >>= 8) bytes += static_cast<char>(value);
  return bytes;
}

inline std::string with_checksum(const std::string& bytes) {
  return bytes + number(crc32c_by_library(bytes), 4);
}

}  // namespace oneseek::storage::golden
