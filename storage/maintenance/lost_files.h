#pragma once

#include "storage/store/manifest.h"
#include "storage/store/run.h"

// How a running store tells that a file has been deleted or replaced under it. A disk that will
// not say counts as no loss: it fails the next write anyway.

namespace oneseek::storage {

/// `written` is the file that this process appends to, if it does. A log that has been emptied in
/// place, as logrotate's `copytruncate` does it, is lost too.
[[nodiscard]] bool log_is_lost(FileSystem& files, const std::string& path, StoreId store,
                               uint64_t number, std::optional<FileId> written);

[[nodiscard]] bool table_is_lost(FileSystem& files, const Table& table);

/// What a folder has under the name of its manifest.
enum class FoundManifest { same, nothing, outdated, other_bytes, of_another_store };

[[nodiscard]] FoundManifest compare_manifest(FileSystem& files, const std::string& folder,
                                             const Manifest& expected);

}  // namespace oneseek::storage
