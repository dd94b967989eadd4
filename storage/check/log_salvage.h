#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "storage/log/log_file.h"

namespace oneseek::storage {

struct SalvagedLog {
  std::optional<Error> damage;  ///< The first fault.
  bool lost_writes = false;     ///< False if only headers are damaged.
  uint64_t unreadable_bytes = 0;
  uint64_t torn_bytes = 0;  ///< At the end, never synced, and so no loss.
  /// What damaged writes seem to have been. No checksum vouches for them.
  std::vector<Record> damaged_writes;
};

/// Gives `take` every readable write of a log, in order, from damaged groups too. `expected` is the
/// next sequence number, if known, before and after. The only error is a newer format.
[[nodiscard]] Result<SalvagedLog> salvage_log(const MappedFile& file, const std::string& path,
                                              std::optional<Ticket>& expected,
                                              const std::function<void(const Record&)>& take);

}  // namespace oneseek::storage
