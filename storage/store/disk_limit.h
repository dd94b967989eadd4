#pragma once

#include <algorithm>

#include "storage/base/limits.h"
#include "storage/base/options.h"
#include "storage/table/layout.h"

namespace oneseek::storage {

/// How `Options::max_disk_bytes` is shared out. What a store *uses* is its table files and its
/// memory tables, which will become table files.
///
///   0            keep      merge from    full                                    the limit
///   | live data  | garbage               | logs, a last transaction, and a merge's files |
///
/// With no limit, every share is too large to matter.
class DiskLimit {
 public:
  explicit DiskLimit(const Options& options)
      : bytes_(options.max_disk_bytes.value_or(uint64_t{1} << 60)) {}

  /// Caps the memory budget, since the logs grow with the memory tables.
  [[nodiscard]] uint64_t memory_bytes() const { return bytes_ / 20; }
  /// Caps the backlog, which counts as used.
  [[nodiscard]] uint64_t backlog_bytes() const { return bytes_ / 20; }
  [[nodiscard]] uint64_t table_file_bytes() const { return bytes_ / 256; }
  [[nodiscard]] uint64_t transaction_bytes() const {
    return std::min<uint64_t>(bytes_ / 32, kMaxTransactionBytes);
  }

  /// Writers stop once the store uses this much.
  [[nodiscard]] uint64_t full_bytes() const {
    // A merge ties up a file for each input, and a second merge may come between its steps.
    constexpr uint64_t kFilesTiedUp = 24;
    const uint64_t merges =
        kFilesTiedUp * (table_file_bytes() + kMaxBlockBytes) + transaction_bytes();
    const uint64_t logs = memory_bytes() + 2 * transaction_bytes();
    return bytes_ - merges - logs - transaction_bytes();
  }
  /// Refused writes resume below this, so that the next few do not fill the store again.
  [[nodiscard]] uint64_t resume_bytes() const { return full_bytes() - bytes_ / 100; }
  /// From here on little garbage is worth a merge, which should be well under way before `full`.
  [[nodiscard]] uint64_t merge_from_bytes() const { return full_bytes() / 8 * 7; }
  /// The live data that eviction leaves. A merge then frees about a quarter of what it reads.
  [[nodiscard]] uint64_t keep_bytes() const { return full_bytes() / 4 * 3; }

 private:
  uint64_t bytes_;
};

}  // namespace oneseek::storage
