#include "storage/maintenance/store_folder.h"

#include "storage/maintenance/space_reserve.h"
#include "storage/store/disk_limit.h"
#include "storage/store/leftovers.h"
#include "storage/system/failure.h"
#include "storage/system/invariant.h"
#include "storage/table/table_builder.h"

namespace oneseek::storage {
namespace {

tl::unexpected<Error> lost(const std::string& path) {
  return fail(ErrorCode::io, path + " was deleted or replaced while it was in use");
}

tl::unexpected<Error> taken_over(const std::string& folder) {
  return fail(
      ErrorCode::io,
      manifest_path(folder) + " is now another store's; move it away, or export the data and stop");
}

/// Where damage hides the answer, the page stays.
bool is_orphan(const Record& record, PageOwners* owners) {
  if (owners == nullptr || !holds_pages(record.space)) return false;
  const auto owner = owners->find(record);
  return owner && !*owner;
}

/// A Bloom filter never denies a key that it holds, so a "no" is certain.
bool may_hold(RunSpan runs, const HashedKey& key) {
  bool may = false;
  for_each_candidate(runs, key, [&](const Table& /*table*/, std::string_view /*bucket*/) {
    may = true;
    return false;
  });
  return may;
}

}  // namespace

Result<std::unique_ptr<StoreFolder>> StoreFolder::open(Options& options) {
  std::unique_ptr<StoreFolder> folder(new StoreFolder(options));
  ONESEEK_TRY(options.files->create_folder(options.folder));
  auto lock = options.files->lock(options.folder, Access::write);
  ONESEEK_TRY(lock);
  folder->lock_ = std::move(*lock);
  FileSystem& files = folder->lock_->files();
  options.files = &files;

  // The process before may have died between renaming a manifest and syncing the folder. Nothing
  // may be shown or deleted on the word of a manifest that a power cut could take back.
  ONESEEK_TRY(files.sync_folder(options.folder));
  const auto names = files.list(options.folder);
  ONESEEK_TRY(names);

  auto manifest = Manifest::read(files, options.folder);
  if (!manifest && manifest.error().code != ErrorCode::not_found) return fail(manifest.error());
  if (!manifest) {
    // A creation that was cut short leaves only empty logs. Anything more is somebody's data.
    for (const std::string& name : *names) {
      const auto is_data = holds_records(files, options.folder, name);
      ONESEEK_TRY(is_data);
      if (*is_data) return fail(ErrorCode::damaged, manifest_path(options.folder) + " is missing");
    }
  } else {
    folder->manifest_ = std::move(*manifest);
    folder->made_ = folder->needed_ = files_named_by(folder->manifest_, options.folder);
    folder->next_number_ = highest_number_in(folder->manifest_) + 1;
  }
  ONESEEK_TRY(folder->sort_out(*names));
  if (folder->needed_.empty()) ONESEEK_TRY(folder->create_store());
  return folder;
}

Result<> StoreFolder::sort_out(const std::vector<std::string>& names) {
  FileSystem& files = *options_->files;
  const std::string& folder = options_->folder;
  std::vector<std::string> strangers;
  for (const std::string& name : names) {
    const std::string path = (folder + '/').append(name);
    if (needed_.contains(path) || path == manifest_path(folder) || name == kLockFileName ||
        name == kSnapshotsFolder) {
      continue;
    }
    if (name == kReserveFileName || path == staged_manifest_path(folder)) {
      // The store needs these two names, whoever has taken them.
      const auto file = files.map(path);
      if (file && !may_start_with(**file, name == kReserveFileName ? "" : kManifestFile.magic)) {
        ONESEEK_TRY(set_aside(files, path));
        options_->warn(path + " was not made by oneseek, and now has a name with .displaced in it");
      }
      if (name != kReserveFileName) made_.insert(path);
    } else if (is_leftover(files, folder, name, manifest_)) {
      made_.insert(path);
    } else {
      strangers.push_back(name);
    }
  }
  if (!strangers.empty()) options_->warn(describe_strangers(folder, strangers));
  return {};
}

uint64_t StoreFolder::take_number() {
  for (;;) {
    const uint64_t number = next_number_++;
    if (!options_->files->examine(log_path(options_->folder, number)) &&
        !options_->files->examine(table_path(options_->folder, number))) {
      return number;
    }
  }
}

Result<> StoreFolder::create_store() {
  Random& random = *options_->random;
  manifest_.store = {random.next(), random.next()};
  manifest_.hasher = KeyHasher::draw(random, options_->digest_bits);
  for (uint64_t& number : manifest_.logs) {
    const auto log = new_log();
    ONESEEK_TRY(log);
    number = log->number;
  }
  return commit(manifest_, {});
}

uint64_t StoreFolder::table_bytes() const {
  uint64_t total = 0;
  for (const auto& run : manifest_.runs) {
    for (size_t i = 0; i < run.size(); ++i) {
      if (i == 0 || run[i].number != run[i - 1].number) total += run[i].file_bytes;
    }
  }
  return total;
}

uint64_t StoreFolder::table_limit_bytes() const {
  constexpr uint64_t kUsualLimitBytes = 32 << 20;
  const uint64_t usual_bytes = std::min(options_->memory_bytes / 4, kUsualLimitBytes);
  return std::min(std::max(usual_bytes, table_bytes() / 256),
                  DiskLimit(*options_).table_file_bytes());
}

uint64_t StoreFolder::free_bytes() const {
  return options_->files->free_bytes(options_->folder).value_or(0);
}

bool StoreFolder::is_cramped(uint64_t other_bytes) const {
  return free_bytes() < other_bytes + 3 * std::min(largest_table_bytes(), table_bytes());
}

Result<StoreFolder::NewLog> StoreFolder::new_log() {
  const uint64_t number = take_number();
  const std::string path = log_path(options_->folder, number);
  made_.insert(path);
  auto writer = LogWriter::create(*options_->files, path, manifest_.store, number);
  ONESEEK_TRY(writer);
  const auto status = options_->files->examine(path);
  ONESEEK_TRY(status);
  written_logs_[path] = status->id;
  return NewLog{number, std::move(*writer)};
}

Result<std::vector<Slice>> StoreFolder::new_table(MergingCursor& records, RunSpan beneath,
                                                  int64_t now_ms, const std::stop_token& stop,
                                                  PageOwners* owners) {
  const uint64_t number = take_number();
  const std::string path = table_path(options_->folder, number);
  made_.insert(path);
  const KeyHasher& hasher = manifest_.hasher;
  const uint64_t limit_bytes = table_limit_bytes();
  auto builder = TableBuilder::create(*options_->files, path, hasher, *options_->random,
                                      options_->compresses ? limit_bytes / 64 : 0);
  ONESEEK_TRY(builder);

  std::optional<Place> last;
  uint64_t expired = 0;
  while (records.valid() && (builder->size_bytes() < limit_bytes || records.place() == last)) {
    ONESEEK_TRY(check_stop(stop));
    const Position position = records.position();
    const Record& record = records.record();
    if (record.live(now_ms) && !is_orphan(record, owners)) [[likely]] {
      ONESEEK_TRY(records.load_value());
      ONESEEK_TRY(builder->add(position, record));
      last = records.place();
    } else if (may_hold(beneath,
                        {record.key, position, hasher.filter_bits(position), record.space})) {
      ONESEEK_TRY(builder->add(
          position, {.key = record.key, .kind = RecordKind::deletion, .space = record.space}));
      last = records.place();
    }
    if (record.kind == RecordKind::put && !record.live(now_ms) && !holds_pages(record.space)) {
      ++expired;
      if (record.type != Type::string) {
        reclaimed_until_ms_ = std::max(reclaimed_until_ms_, record.expires_at_ms);
      }
    }
    ONESEEK_TRY(records.next());
  }
  if (last) ONESEEK_TRY(builder->finish());
  expirations_ += expired;
  if (!last) return {};

  table_bytes_written_ += builder->size_bytes();
  return Table::open(*options_->files, path).map([&](const Tables& file) {
    return slices_of(file, number);
  });
}

Result<> StoreFolder::check_fits(const std::string& name, uint64_t size_bytes,
                                 bool compressed) const {
  if (size_bytes >= DiskLimit(*options_).full_bytes()) {
    return fail(ErrorCode::limit_exceeded,
                name + " is more than a store may hold under its --max-disk; raise that limit");
  }
  if (options_->max_disk_bytes && !options_->compresses && compressed) {
    return fail(ErrorCode::limit_exceeded, name +
                                               " is compressed, and might not fit --max-disk once "
                                               "it is expanded; use --compression auto");
  }
  return {};
}

Result<Tables> StoreFolder::bring_in(const std::string& path, uint64_t number) {
  FileSystem& files = *options_->files;
  // Opening it by its own name first makes a message about it name that file.
  const auto original = Table::open(files, path);
  ONESEEK_TRY(original);
  ONESEEK_TRY(
      check_fits(path, original->front()->whole_file_bytes(), any_compresses(runs_of(*original))));
  const std::string own_path = table_path(options_->folder, number);
  if (!files.link(path, own_path)) {
    ONESEEK_TRY(copy_file(files, original->front()->file(), own_path, options_->stop));
  }
  return Table::open(files, own_path);
}

Result<> StoreFolder::commit(Manifest manifest, const Runs& runs) {
  manifest.list(runs);
  manifest.reclaimed_until_ms = std::max(manifest.reclaimed_until_ms, reclaimed_until_ms_);

  // The new files' names must be on disk before a manifest that relies on them.
  FileSystem& files = *options_->files;
  const std::string& folder = options_->folder;
  ONESEEK_TRY(files.sync_folder(folder));
  made_.insert(staged_manifest_path(folder));
  ONESEEK_TRY(manifest.stage(files, folder));

  const FoundManifest found = compare_manifest(files, folder, manifest_);
  if (found == FoundManifest::of_another_store) return taken_over(folder);
  if (is_replacement(found)) ONESEEK_TRY(set_aside(files, manifest_path(folder)));
  needed_.merge(files_named_by(manifest, folder));
  commit_in_doubt_ = true;
  ONESEEK_TRY(Manifest::install_staged(files, folder));
  commit_in_doubt_ = false;
  made_.erase(staged_manifest_path(folder));
  needed_ = files_named_by(manifest, folder);
  manifest_ = std::move(manifest);
  return {};
}

bool StoreFolder::is_replacement(FoundManifest found) const {
  if (found == FoundManifest::outdated) return !commit_in_doubt_;
  return found != FoundManifest::same && found != FoundManifest::nothing;
}

void StoreFolder::delete_leftovers() {
  FileSystem& files = *options_->files;
  std::erase_if(made_, [&](const std::string& path) {
    if (needed_.contains(path)) return false;
    // What has taken the place of a log is someone else's.
    const auto log = written_logs_.find(path);
    const bool replaced = log != written_logs_.end() && is_lost(files, path, log->second);
    if (!replaced && !files.remove(path)) return false;
    written_logs_.erase(path);
    return true;
  });
}

Result<> StoreFolder::check_files(const Runs& runs) {
  FileSystem& files = *options_->files;
  const std::string& folder = options_->folder;
  ONESEEK_TRY(lock_->keep([&](const std::string& message) { options_->warn(message); }));
  const FoundManifest found = compare_manifest(files, folder, manifest_);
  if (found == FoundManifest::nothing || is_replacement(found)) {
    return lost(manifest_path(folder));
  }
  for (const uint64_t number : manifest_.logs) {
    const std::string path = log_path(folder, number);
    std::optional<FileId> written;
    if (const auto log = written_logs_.find(path); log != written_logs_.end())
      written = log->second;
    if (log_is_lost(files, path, manifest_.store, number, written)) return lost(path);
  }
  for (const auto& run : runs) {
    for (const Slice& slice : run->slices()) {
      if (table_is_lost(files, *slice.table)) return lost(slice.table->path());
    }
  }
  return {};
}

Result<> StoreFolder::check_still_ours() {
  ONESEEK_TRY(lock_->keep([&](const std::string& message) { options_->warn(message); }));
  if (compare_manifest(*options_->files, options_->folder, manifest_) ==
      FoundManifest::of_another_store) {
    return taken_over(options_->folder);
  }
  return {};
}

Result<std::optional<Runs>> StoreFolder::put_back_a_table(const Runs& runs) {
  FileSystem& files = *options_->files;
  for (size_t run = 0; run < runs.size(); ++run) {
    std::vector<Slice> slices = runs[run]->slices();
    const auto slice = std::ranges::find_if(
        slices, [&](const Slice& each) { return table_is_lost(files, *each.table); });
    if (slice == slices.end()) continue;

    // It gets its old name, so the manifest on disk is right about it from then on.
    const std::string path = slice->table->path();
    const std::string copy = table_path(options_->folder, take_number());
    made_.insert(copy);
    ONESEEK_TRY(copy_file(files, slice->table->file(), copy));
    const auto tables =
        files.map(copy).and_then([&](auto file) { return Table::open(std::move(file), path); });
    ONESEEK_TRY(tables);
    ONESEEK_TRY(set_aside(files, path));
    ONESEEK_TRY(files.rename(copy, path));

    for (Slice& each : slices) {
      for (const auto& table : *tables) {
        if (each.number == slice->number && each.space() == table->space()) each.table = table;
      }
    }
    Runs mended = runs;
    mended[run] = std::make_shared<const Run>(std::move(slices));
    return mended;
  }
  return std::nullopt;
}

}  // namespace oneseek::storage
