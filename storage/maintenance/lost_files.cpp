#include "storage/maintenance/lost_files.h"

namespace oneseek::storage {

bool log_is_lost(FileSystem& files, const std::string& path, StoreId store, uint64_t number,
                 std::optional<FileId> written) {
  if (written && is_lost(files, path, *written)) return true;
  const auto file = files.map(path);
  if (!file) return file.error().code == ErrorCode::not_found;

  std::string start(std::min((*file)->bytes().size(), kLogHeaderBytes + sizeof(Ticket)), '\0');
  if (!(*file)->read(0, start.size(), start.data())) return false;
  if (!starts_as_log(start, store, number)) return true;
  if (!written) return false;

  // Since it was emptied, a write may have made it long again, and a sync have put its header back.
  if (start.size() == kLogHeaderBytes + sizeof(Ticket)) {
    return load<Ticket>(&start[kLogHeaderBytes]) == 0;
  }
  const auto now = files.examine(path);
  const auto synced_bytes = load<uint64_t>(&start[kSyncedSizeOffset]);
  return now && is_sealed(std::string_view(start).substr(0, kLogHeaderBytes)) &&
         now->size_bytes < synced_bytes;
}

bool table_is_lost(FileSystem& files, const Table& table) {
  return is_lost(files, table.path(), table.file().id());
}

FoundManifest compare_manifest(FileSystem& files, const std::string& folder,
                               const Manifest& expected) {
  const Result<Manifest> found = Manifest::read(files, folder);
  if (found) {
    if (found->store != expected.store) return FoundManifest::of_another_store;
    return found->encode() == expected.encode() ? FoundManifest::same : FoundManifest::outdated;
  }
  switch (found.error().code) {
    case ErrorCode::not_found:
      return FoundManifest::nothing;
    case ErrorCode::damaged:
    case ErrorCode::invalid_argument:
      return FoundManifest::other_bytes;
    case ErrorCode::unsupported:
      return FoundManifest::of_another_store;
    default:
      return FoundManifest::same;
  }
}

}  // namespace oneseek::storage
