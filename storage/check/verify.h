#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "storage/system/file_system.h"

namespace oneseek::storage {

struct Verification {
  uint64_t files = 0;
  uint64_t bytes = 0;
  std::vector<std::string>
      damage;  ///< The first fault of each damaged file or store, which it names.
  std::vector<std::string> notes;  ///< The harmless traces of a crash.
};

// These read every byte and change nothing. An error means that the check could not be made.

[[nodiscard]] Result<Verification> verify_snapshot(FileSystem& files, const std::string& path);
/// With its named snapshots. `unavailable` while a daemon has the store open.
[[nodiscard]] Result<Verification> verify_store(FileSystem& files, const std::string& folder);

}  // namespace oneseek::storage
