#pragma once

#include <memory>
#include <string>

#include "storage/system/file_system.h"

namespace oneseek::storage {

inline constexpr std::string_view kReserveFileName = "reserve";

/// Deleting from a store takes disk space before it frees any: for the log, a flush and a merge.
/// So when the disk is getting short, a file with no content holds that space, and is given up when
/// the disk is full. One thread at a time uses it.
class SpaceReserve {
 public:
  /// Gives up what an earlier process held.
  SpaceReserve(FileSystem& files, std::string folder);

  /// Brings the reserve to what the disk calls for, at most `needed_bytes`. False if there is no
  /// room for it, and then it has been given up.
  [[nodiscard]] bool refill(uint64_t needed_bytes, uint64_t store_bytes);
  /// Returns whether there was anything to give up.
  bool give_up();

 private:
  FileSystem* files_;
  std::string folder_;
  std::string path_;
  std::unique_ptr<WritableFile> file_;
  uint64_t held_bytes_ = 0;
  bool in_use_ = false;
};

}  // namespace oneseek::storage
