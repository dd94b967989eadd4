#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "storage/base/role.h"

namespace oneseek::storage {

/// The durable part of one log.
struct LogSpan {
  uint64_t number;
  Mark start;  ///< The point just before its first record.
  uint64_t size_bytes;

  /// The most that its file takes, with the zeros after its end.
  [[nodiscard]] uint64_t disk_bytes() const {
    return size_bytes + std::min<uint64_t>(size_bytes / 4, 256 << 10) + 4096;
  }
};

/// Logs that follow one another with no gap, oldest first.
using LogSpans = std::vector<LogSpan>;

[[nodiscard]] inline uint64_t disk_bytes_of(std::span<const LogSpan> logs) {
  uint64_t total = 0;
  for (const LogSpan& log : logs) total += log.disk_bytes();
  return total;
}

}  // namespace oneseek::storage
