#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "storage/snapshot/version_file.h"
#include "storage/store/manifest.h"

namespace oneseek::storage {

/// The files of a stopped store, which stays stopped while this lives. Without a readable manifest
/// they are all that the folder holds, with their numbers as the best guess at their ages.
struct StoreFiles {
  struct TableFile {
    std::string path;
    Place first;                         ///< The store uses its records from here on,
    Place end{kSpaceLimit, 0};           ///< and has none there from this on.
    std::optional<uint64_t> size_bytes;  ///< As the manifest has it.

    [[nodiscard]] bool covers(Place place) const { return first <= place && place < end; }
  };

  /// `invalid_argument` for a folder with no trace of a store.
  [[nodiscard]] static Result<StoreFiles> find(FileSystem& files, const std::string& folder);

  std::unique_ptr<FolderLock> lock;
  Result<Manifest> manifest;      ///< Its only error is `damaged`.
  std::vector<TableFile> tables;  ///< Newest first.
  std::vector<std::string> logs;  ///< Oldest first.
  std::vector<VersionFile> snapshots;
  std::vector<std::string> leftovers;
};

[[nodiscard]] std::string snapshot_path(const std::string& folder, const VersionFile& file);

/// Like FileSystem::map, but a missing file is `damaged`.
[[nodiscard]] Result<std::unique_ptr<MappedFile>> map_required(FileSystem& files,
                                                               const std::string& path);

}  // namespace oneseek::storage
