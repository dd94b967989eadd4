#include "storage/snapshot/catalog.h"

#include <fmt/format.h>

#include <utility>

#include "storage/engine.h"
#include "storage/store/leftovers.h"
#include "storage/system/file_writer.h"
#include "storage/system/invariant.h"

namespace oneseek::storage {
namespace {

tl::unexpected<Error> no_such_snapshot(std::string_view name) {
  if (const Result<> valid = check_snapshot_name(name); !valid) return fail(valid.error());
  return fail(ErrorCode::not_found, fmt::format("there is no snapshot named {}", name));
}

tl::unexpected<Error> upload_is_over() {
  return fail(ErrorCode::invalid_argument, "the upload has ended; start it again");
}

constexpr std::string_view kIncoming = "incoming-";

/// The name of `Catalog::new_temporary_path`, or that with the suffix again while an engine writes.
bool is_incoming(std::string_view name) {
  if (!name.starts_with(kIncoming)) return false;
  name.remove_prefix(kIncoming.size());
  const size_t digits = std::min(name.find_first_not_of("0123456789"), name.size());
  const std::string_view suffix = name.substr(digits);
  return digits > 0 &&
         (suffix == kTemporarySuffix || suffix == fmt::format("{0}{0}", kTemporarySuffix));
}

}  // namespace

Upload::Upload(Catalog& catalog, std::string name, std::string path,
               std::unique_ptr<WritableFile> file)
    : catalog_(catalog), name_(std::move(name)), path_(std::move(path)), file_(std::move(file)) {}

Upload::~Upload() {
  // What cannot be removed now is removed when the catalog is next opened.
  (void)catalog_.files_.remove(path_);
}

Result<> Upload::append(std::string_view chunk) {
  if (!file_) return upload_is_over();
  Result<> written = file_->write(size_bytes_, chunk).and_then([&] { return file_->write_back(); });
  if (written) {
    size_bytes_ += chunk.size();
  } else {
    file_.reset();
    (void)catalog_.files_.remove(path_);  // The disk may be full, and the store needs the room.
  }
  return written;
}

Result<SnapshotInfo> Upload::commit() {
  if (!file_) return upload_is_over();
  const std::unique_ptr<WritableFile> file = std::move(file_);
  const auto verify = [&]() -> Result<> {
    auto mapped = catalog_.files_.map(path_);
    ONESEEK_TRY(mapped);
    const auto snapshot = Snapshot::open(std::move(*mapped), "the pushed file", catalog_.clock_);
    ONESEEK_TRY(snapshot);
    return (*snapshot)->verify(catalog_.store_.stop);
  };
  // The disk catches up while the file is verified.
  if (Result<> ready = verify().and_then([&] { return file->sync(); }); !ready) {
    (void)catalog_.files_.remove(path_);
    return fail(ready.error());
  }
  return catalog_.adopt(name_, path_);
}

Catalog::Catalog(const Options& store)
    : store_(store),
      folder_(fmt::format("{}/{}", store.folder, kSnapshotsFolder)),
      files_(*store.files),
      clock_(*store.clock) {}

Result<std::unique_ptr<Catalog>> Catalog::open(const Options& store) {
  std::unique_ptr<Catalog> catalog(new Catalog(store));
  ONESEEK_TRY(catalog->recover());
  return catalog;
}

Result<> Catalog::recover() {
  ONESEEK_TRY(files_.create_folder(folder_));
  // A killed process may have left a rename that a power cut could still take back.
  ONESEEK_TRY(files_.sync_folder(folder_));
  const auto file_names = files_.list(folder_);
  ONESEEK_TRY(file_names);
  std::vector<std::string> strangers;
  for (const std::string& file_name : *file_names) {
    if (is_incoming(file_name)) {
      ONESEEK_TRY(files_.remove(folder_ + "/" + file_name));
    } else if (!VersionFile::parse(file_name)) {
      strangers.push_back(file_name);
    }
  }
  if (!strangers.empty()) store_.warn(describe_strangers(folder_, strangers));
  const Versions versions(*file_names);
  next_generation_ = versions.highest_generation + 1;
  for (const auto& [current, previous] : versions.live) {
    auto snapshot = Snapshot::open(path_of(current), files_, clock_);
    // A damaged snapshot must not keep the store down: it can be rolled back, replaced or deleted.
    if (!snapshot && snapshot.error().code != ErrorCode::damaged &&
        snapshot.error().code != ErrorCode::unsupported) {
      return fail(snapshot.error());
    }
    entries_.emplace(current.name, Entry{std::move(snapshot), current, previous});
  }
  return remove_obsolete_files();
}

Result<std::shared_ptr<const Snapshot>> Catalog::find(std::string_view name) const {
  const std::shared_lock lock(entries_mutex_);
  const auto found = entries_.find(name);
  if (found == entries_.end()) return no_such_snapshot(name);
  return found->second.snapshot;
}

std::vector<SnapshotInfo> Catalog::list() const {
  const std::shared_lock lock(entries_mutex_);
  std::vector<SnapshotInfo> infos;
  infos.reserve(entries_.size());
  for (const auto& [name, entry] : entries_) infos.push_back(describe(entry));
  return infos;
}

Result<SnapshotInfo> Catalog::create(std::string_view name, Engine& engine) {
  ONESEEK_TRY(check_snapshot_name(name));
  const std::string path = new_temporary_path();
  if (const Result<> written = engine.write_snapshot(path); !written) {
    (void)files_.remove(path);
    return fail(written.error());
  }
  return adopt(std::string(name), path);
}

Result<std::unique_ptr<Upload>> Catalog::upload(std::string_view name) {
  ONESEEK_TRY(check_snapshot_name(name));
  std::string path = new_temporary_path();
  auto file = files_.create(path);
  ONESEEK_TRY(file);
  return std::unique_ptr<Upload>(
      new Upload(*this, std::string(name), std::move(path), std::move(*file)));
}

Result<SnapshotInfo> Catalog::rollback(std::string_view name) {
  const std::lock_guard lock(change_mutex_);
  const Result<Entry> entry = entry_of(name);
  ONESEEK_TRY(entry);
  if (!entry->previous) {
    return fail(ErrorCode::invalid_argument,
                fmt::format("the snapshot {} has no previous version to roll back to", name));
  }
  // It may have lain unread for long, and readers must not trade a good version for a damaged one.
  const std::string path = path_of(*entry->previous);
  const auto previous = Snapshot::open(path, files_, clock_);
  ONESEEK_TRY(previous);
  ONESEEK_TRY((*previous)->verify(store_.stop));
  return switch_to(entry->current.name, path);
}

Result<> Catalog::remove(std::string_view name) {
  const std::lock_guard lock(change_mutex_);
  const Result<Entry> entry = entry_of(name);
  ONESEEK_TRY(entry);
  return commit(path_of(entry->current),
                {entry->current.name, next_generation_++, clock_.now_ms(), /*deleted=*/true}, {});
}

Result<> Catalog::restore(std::string_view name, Engine& engine, bool only_if_empty,
                          const std::function<Result<>(const Snapshot&)>& accept) {
  const std::lock_guard lock(change_mutex_);  // The file keeps its name until the engine has it.
  const Result<Entry> entry = entry_of(name);
  ONESEEK_TRY(entry);
  ONESEEK_TRY(entry->snapshot);
  const Snapshot& snapshot = **entry->snapshot;
  if (snapshot.fingerprint_bits()) {
    return fail(
        ErrorCode::invalid_argument,
        fmt::format("the snapshot {} holds fingerprints, not keys, so it cannot be restored",
                    name));
  }
  // From the file again: its index may have been damaged since it was loaded.
  const std::string path = path_of(entry->current);
  const auto reopened = Snapshot::open(path, files_, clock_);
  ONESEEK_TRY(reopened);
  ONESEEK_TRY((*reopened)->verify(store_.stop));
  if (accept) ONESEEK_TRY(accept(**reopened));
  return engine.restore(path, only_if_empty);
}

Result<> Catalog::put_back_lost_files() {
  const std::lock_guard lock(change_mutex_);
  ONESEEK_TRY(files_.create_folder(folder_));
  Result<> outcome;
  // Only holders of `change_mutex_` change the entries.
  for (auto& [name, entry] : entries_) {
    if (entry.previous) {
      const std::string path = path_of(*entry.previous);
      if (const auto found = files_.examine(path);
          !found && found.error().code == ErrorCode::not_found) {
        store_.warn(fmt::format("{} was deleted, so {} cannot be rolled back", path, name));
        const std::lock_guard changing(entries_mutex_);
        entry.previous.reset();
      }
    }
    if (entry.snapshot && is_lost(files_, path_of(entry.current), (*entry.snapshot)->file().id())) {
      if (Result<> saved = put_back(entry); !saved) outcome = std::move(saved);
    }
  }
  return outcome;
}

Result<> Catalog::put_back(Entry& entry) {
  const std::string path = path_of(entry.current);
  const std::string copy = new_temporary_path();
  const auto install = [&]() -> Result<std::shared_ptr<const Snapshot>> {
    ONESEEK_TRY(copy_file(files_, (*entry.snapshot)->file(), copy));
    auto snapshot = files_.map(copy).and_then(
        [&](auto file) { return Snapshot::open(std::move(file), path, clock_); });
    ONESEEK_TRY(snapshot);
    ONESEEK_TRY(set_aside(files_, path));
    ONESEEK_TRY(files_.rename(copy, path));
    return snapshot;
  };
  auto snapshot = install();
  if (!snapshot) {
    (void)files_.remove(copy);
    return fail(snapshot.error().code, path + " was deleted or replaced, and cannot be saved: " +
                                           snapshot.error().message);
  }
  {
    const std::lock_guard lock(entries_mutex_);
    entry.snapshot->swap(*snapshot);
  }
  unsynced_ = true;
  ONESEEK_TRY(files_.sync_folder(folder_));
  unsynced_ = false;
  store_.warn(path + " was deleted or replaced, and is saved again");
  return {};
}

std::string Catalog::path_of(const VersionFile& file) const {
  return folder_ + "/" + file.file_name();
}

std::string Catalog::new_temporary_path() {
  return fmt::format("{}/{}{}{}", folder_, kIncoming, next_temporary_++, kTemporarySuffix);
}

Result<Catalog::Entry> Catalog::entry_of(std::string_view name) const {
  const std::shared_lock lock(entries_mutex_);
  const auto found = entries_.find(name);
  if (found == entries_.end()) return no_such_snapshot(name);
  return found->second;
}

SnapshotInfo Catalog::describe(const Entry& entry) {
  SnapshotInfo info{.name = entry.current.name,
                    .switched_at_ms = entry.current.switched_at_ms,
                    .has_previous = entry.previous.has_value()};
  if (!entry.snapshot) {
    info.damage = entry.snapshot.error().message;
    return info;
  }
  const Snapshot& snapshot = **entry.snapshot;
  info.keys = snapshot.keys();
  info.size_bytes = snapshot.size_bytes();
  info.fingerprint_bits = snapshot.fingerprint_bits().value_or(0);
  return info;
}

Result<SnapshotInfo> Catalog::adopt(const std::string& name, const std::string& path) {
  const std::lock_guard lock(change_mutex_);
  Result<SnapshotInfo> info = switch_to(name, path);
  if (!info) (void)files_.remove(path);
  return info;
}

Result<SnapshotInfo> Catalog::switch_to(const std::string& name, const std::string& path) {
  const VersionFile version{name, next_generation_++, clock_.now_ms()};
  auto file = files_.map(path);
  ONESEEK_TRY(file);
  Entry entry{Snapshot::open(std::move(*file), path_of(version), clock_), version};
  ONESEEK_TRY(entry.snapshot);
  if (const Result<Entry> old = entry_of(name)) entry.previous = old->current;
  ONESEEK_TRY(commit(path, version, entry));
  return describe(entry);
}

/// Makes one rename durable, and then shows readers `entry`, or that the name is gone.
Result<> Catalog::commit(const std::string& from, const VersionFile& to,
                         std::optional<Entry> entry) {
  // Unsynced renames may reach the disk in any order, and this one builds on those before it.
  if (unsynced_) ONESEEK_TRY(files_.sync_folder(folder_));
  ONESEEK_TRY(files_.rename(from, path_of(to)));
  Result<> synced = files_.sync_folder(folder_);
  unsynced_ = !synced;
  // A failed call should change nothing. If the rename cannot be taken back, follow the folder.
  if (!synced && files_.rename(path_of(to), from)) return synced;

  decltype(entries_)::node_type old;  // Unmapping a large file is too slow to do under the lock.
  {
    const std::lock_guard lock(entries_mutex_);
    old = entries_.extract(to.name);
    if (entry) entries_.emplace(to.name, std::move(*entry));
  }
  if (synced) (void)remove_obsolete_files();  // The next change tries again.
  return synced;
}

Result<> Catalog::remove_obsolete_files() {
  const auto file_names = files_.list(folder_);
  ONESEEK_TRY(file_names);
  const Versions versions(*file_names);
  for (const VersionFile& file : versions.obsolete) ONESEEK_TRY(files_.remove(path_of(file)));
  if (versions.deleted.empty()) return {};
  ONESEEK_TRY(files_.sync_folder(folder_));
  for (const VersionFile& file : versions.deleted) ONESEEK_TRY(files_.remove(path_of(file)));
  return {};
}

}  // namespace oneseek::storage
