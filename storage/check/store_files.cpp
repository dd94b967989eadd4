#include "storage/check/store_files.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "storage/store/leftovers.h"
#include "storage/system/invariant.h"

namespace oneseek::storage {
namespace {

void take_listed_files(const Manifest& manifest, const std::string& folder, StoreFiles& store) {
  for (const auto& run : manifest.runs) {
    for (size_t i = 0; i < run.size(); ++i) {
      if (i > 0 && run[i].number == run[i - 1].number) continue;
      const Place first{run[i].space, run[i].first};
      if (i > 0) store.tables.back().end = first;
      store.tables.push_back({.path = table_path(folder, run[i].number),
                              .first = first,
                              .size_bytes = run[i].file_bytes});
    }
  }
  for (const uint64_t number : manifest.logs) store.logs.push_back(log_path(folder, number));
}

void sort_out_names(FileSystem& files, std::span<const std::string> names,
                    const std::string& folder, StoreFiles& store) {
  const std::set<std::string> listed =
      store.manifest ? files_named_by(*store.manifest, folder) : std::set<std::string>();
  for (const std::string& name : names) {
    const std::string path = fmt::format("{}/{}", folder, name);
    const std::optional<uint64_t> number = file_number(name);
    if (!number || listed.contains(path)) continue;
    if (store.manifest) {
      if (is_leftover(files, folder, name, *store.manifest)) store.leftovers.push_back(path);
    } else if (path == log_path(folder, *number)) {
      store.logs.push_back(path);
    } else {
      store.tables.insert(store.tables.begin(), {path});
    }
  }
}

}  // namespace

Result<StoreFiles> StoreFiles::find(FileSystem& files, const std::string& folder) {
  auto lock = files.lock(folder, Access::read);
  if (!lock && lock.error().code == ErrorCode::unavailable) {
    return fail(ErrorCode::unavailable, folder + " is in use; stop its oneseekd first");
  }
  ONESEEK_TRY(lock);
  const auto names = files.list(folder);
  ONESEEK_TRY(names);

  StoreFiles store{.lock = std::move(*lock), .manifest = Manifest::read(files, folder)};
  const bool missing = !store.manifest && store.manifest.error().code == ErrorCode::not_found;
  if (missing) store.manifest = fail(ErrorCode::damaged, manifest_path(folder) + " is missing");
  if (store.manifest) {
    take_listed_files(*store.manifest, folder, store);
  } else if (store.manifest.error().code != ErrorCode::damaged) {
    return fail(store.manifest.error());
  }
  sort_out_names(files, *names, folder, store);
  if (missing && store.tables.empty() && store.logs.empty()) {
    return fail(ErrorCode::invalid_argument, folder + " holds no oneseek store");
  }

  if (std::ranges::find(*names, kSnapshotsFolder) == names->end()) return store;
  const auto snapshot_names = files.list(fmt::format("{}/{}", folder, kSnapshotsFolder));
  ONESEEK_TRY(snapshot_names);
  for (const auto& [current, previous] : Versions(*snapshot_names).live) {
    store.snapshots.push_back(current);
    if (previous) store.snapshots.push_back(*previous);
  }
  return store;
}

std::string snapshot_path(const std::string& folder, const VersionFile& file) {
  return fmt::format("{}/{}/{}", folder, kSnapshotsFolder, file.file_name());
}

Result<std::unique_ptr<MappedFile>> map_required(FileSystem& files, const std::string& path) {
  auto file = files.map(path);
  if (file || file.error().code != ErrorCode::not_found) return file;
  return fail(ErrorCode::damaged, path + " is missing");
}

}  // namespace oneseek::storage
