#include "storage/check/verify.h"

#include <fmt/format.h>

#include "storage/check/collection_check.h"
#include "storage/check/log_salvage.h"
#include "storage/check/store_files.h"
#include "storage/snapshot/snapshot.h"
#include "storage/store/recovery.h"
#include "storage/system/invariant.h"

namespace oneseek::storage {
namespace {

/// Counts damage as a finding, and passes any other error on.
Result<> note_damage(const Result<>& checked, Verification& found) {
  if (checked || checked.error().code != ErrorCode::damaged) return checked;
  found.damage.push_back(checked.error().message);
  return {};
}

template <typename Check>
Result<> check_file(FileSystem& files, const std::string& path, Verification& found,
                    const Check& check) {
  ++found.files;
  auto file = map_required(files, path);
  if (!file) return note_damage(fail(file.error()), found);
  found.bytes += (*file)->bytes().size();
  return note_damage(check(std::move(*file)), found);
}

/// A store's table is laid out as a snapshot is, but may hold any part of a collection.
enum class Holds { whole_collections, any_records };

Result<> check_table_file(FileSystem& files, const std::string& path, Holds holds,
                          Verification& found) {
  return check_file(files, path, found, [&](std::unique_ptr<MappedFile> file) -> Result<> {
    const auto opened = Snapshot::open(std::move(file), path, system_clock());
    ONESEEK_TRY(opened);
    ONESEEK_TRY((*opened)->verify());
    return holds == Holds::any_records ? Result<>() : check_collections((*opened)->view(), 0, path);
  });
}

Result<> check_log(FileSystem& files, const std::string& path, Verification& found) {
  return check_file(files, path, found, [&](std::unique_ptr<MappedFile> file) -> Result<> {
    std::optional<Ticket> any_sequence;
    const Result<SalvagedLog> log = salvage_log(*file, path, any_sequence, [](const Record&) {});
    ONESEEK_TRY(log);
    if (log->damage) return fail(*log->damage);
    if (log->torn_bytes > 0) {
      found.notes.push_back(fmt::format("{} ends in {} bytes of a write that a crash cut short",
                                        path, log->torn_bytes));
    }
    return {};
  });
}

}  // namespace

Result<Verification> verify_snapshot(FileSystem& files, const std::string& path) {
  ONESEEK_TRY(files.map(path));  // A mistyped name is no damage.
  Verification found;
  ONESEEK_TRY(check_table_file(files, path, Holds::whole_collections, found));
  return found;
}

Result<Verification> verify_store(FileSystem& files, const std::string& folder) {
  const Result<StoreFiles> store = StoreFiles::find(files, folder);
  ONESEEK_TRY(store);
  Verification found;
  ONESEEK_TRY(check_file(files, manifest_path(folder), found,
                         [&](auto) { return store->manifest.map([](const Manifest&) {}); }));
  for (const auto& table : store->tables) {
    ONESEEK_TRY(check_table_file(files, table.path, Holds::any_records, found));
  }
  for (const std::string& log : store->logs) ONESEEK_TRY(check_log(files, log, found));
  if (found.damage.empty()) {
    // Sound files may still not belong together. Recovery is the judge of that.
    const auto recovered = recover(files, folder, *store->manifest, system_random());
    const auto check = [&](const Recovered& whole) {
      return check_collections(whole.view, whole.last, folder);
    };
    ONESEEK_TRY(note_damage(recovered.and_then(check), found));
  }
  for (const VersionFile& snapshot : store->snapshots) {
    ONESEEK_TRY(
        check_table_file(files, snapshot_path(folder, snapshot), Holds::whole_collections, found));
  }
  for (const std::string& path : store->leftovers) {
    found.notes.push_back(path + " is a leftover that the next start will delete");
  }
  return found;
}

}  // namespace oneseek::storage
