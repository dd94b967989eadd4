#include "storage/maintenance/store_folder.h"

#include "storage/system/invariant.h"
#include "storage/table/table_builder.h"

namespace oneseek::storage {
namespace {

std::set<uint64_t> files_named_by(const Manifest& manifest) {
  std::set<uint64_t> numbers(manifest.logs.begin(), manifest.logs.end());
  for (const auto& run : manifest.runs) {
    for (const Manifest::Slice& slice : run) numbers.insert(slice.number);
  }
  return numbers;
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

Result<std::unique_ptr<StoreFolder>> StoreFolder::open(const Options& options) {
  FileSystem& files = *options.files;
  std::unique_ptr<StoreFolder> folder(new StoreFolder(options));
  ONESEEK_TRY(files.create_folder(options.folder));
  auto lock = files.lock(options.folder);
  ONESEEK_TRY(lock);
  folder->lock_ = std::move(*lock);

  // The process before may have died between renaming a manifest and syncing the folder. Nothing
  // may be shown or deleted on the word of a manifest that a power cut could take back.
  ONESEEK_TRY(files.sync_folder(options.folder));
  const auto names = files.list(options.folder);
  ONESEEK_TRY(names);
  for (const std::string& name : *names) {
    folder->next_number_ = std::max(folder->next_number_, file_number(name).value_or(0) + 1);
  }

  auto manifest = Manifest::read(files, options.folder);
  if (!manifest && manifest.error().code == ErrorCode::not_found) {
    ONESEEK_TRY(folder->create_store(*names));
    return folder;
  }
  ONESEEK_TRY(manifest);
  folder->needed_ = files_named_by(*manifest);
  folder->manifest_ = std::move(*manifest);
  return folder;
}

Result<> StoreFolder::create_store(const std::vector<std::string>& names) {
  // A creation that was cut short leaves only empty logs. Anything more is somebody's data.
  for (const std::string& name : names) {
    if (!file_number(name)) continue;
    const auto file = options_->files->map(options_->folder + "/" + name);
    ONESEEK_TRY(file);
    if ((*file)->bytes().size() > kLogHeaderBytes) {
      return fail(ErrorCode::damaged, manifest_path(options_->folder) + " is missing");
    }
  }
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
    for (const Manifest::Slice& slice : run) total += slice.file_bytes;
  }
  return total;
}

uint64_t StoreFolder::table_limit_bytes() const {
  constexpr uint64_t kUsualLimitBytes = 32 << 20;
  return std::max(std::min(options_->memory_bytes / 4, kUsualLimitBytes), table_bytes() / 256);
}

uint64_t StoreFolder::free_bytes() const {
  return options_->files->free_bytes(options_->folder).value_or(0);
}

bool StoreFolder::is_cramped(uint64_t other_bytes) const {
  return free_bytes() < other_bytes + 3 * std::min(largest_table_bytes(), table_bytes());
}

Result<StoreFolder::NewLog> StoreFolder::new_log() {
  const uint64_t number = next_number_++;
  auto writer = LogWriter::create(*options_->files, log_path(options_->folder, number),
                                  manifest_.store, number);
  ONESEEK_TRY(writer);
  return NewLog{number, std::move(*writer)};
}

Result<std::optional<Slice>> StoreFolder::new_table(MergingCursor& records, RunSpan beneath) {
  const uint64_t number = next_number_++;
  const std::string path = table_path(options_->folder, number);
  const KeyHasher& hasher = manifest_.hasher;
  auto builder = TableBuilder::create(*options_->files, path, hasher, *options_->random);
  ONESEEK_TRY(builder);

  const uint64_t limit_bytes = table_limit_bytes();
  const int64_t now_ms = options_->clock->now_ms();
  std::optional<Position> last;
  while (records.valid() && (builder->size_bytes() < limit_bytes || records.position() == last)) {
    const Position position = records.position();
    const Record& record = records.record();
    if (record.live(now_ms)) [[likely]] {
      ONESEEK_TRY(records.check_value());
      ONESEEK_TRY(builder->add(position, record));
      last = position;
    } else if (may_hold(beneath, {record.key, position, hasher.filter_bits(position)})) {
      ONESEEK_TRY(builder->add(position, {.key = record.key, .kind = RecordKind::deletion}));
      last = position;
    }
    ONESEEK_TRY(records.next());
  }
  if (!last) return std::nullopt;

  ONESEEK_TRY(builder->finish());
  table_bytes_written_ += builder->size_bytes();
  auto table = Table::open(*options_->files, path);
  ONESEEK_TRY(table);
  return Slice{*table, number, (*table)->first_position()};
}

Result<Slice> StoreFolder::adopt_table(const std::string& path) {
  // Opening it by its own name first makes a message about it name that file.
  ONESEEK_TRY(Table::open(*options_->files, path));
  const uint64_t number = next_number_++;
  const std::string linked = table_path(options_->folder, number);
  ONESEEK_TRY(options_->files->link(path, linked));
  auto table = Table::open(*options_->files, linked);
  ONESEEK_TRY(table);
  return Slice{std::move(*table), number};
}

Result<> StoreFolder::commit(Manifest manifest, const Runs& runs) {
  manifest.runs.clear();
  for (const auto& run : runs) {
    auto& listed = manifest.runs.emplace_back();
    for (const Slice& slice : run->slices()) {
      listed.push_back({slice.number, slice.table->stats().file_bytes, slice.first});
    }
  }

  // The new files' names must be on disk before a manifest that relies on them.
  FileSystem& files = *options_->files;
  ONESEEK_TRY(files.sync_folder(options_->folder));
  ONESEEK_TRY(manifest.stage(files, options_->folder));
  needed_.merge(files_named_by(manifest));
  ONESEEK_TRY(Manifest::install_staged(files, options_->folder));
  needed_ = files_named_by(manifest);
  manifest_ = std::move(manifest);
  return {};
}

void StoreFolder::delete_leftovers() {
  const std::string& folder = options_->folder;
  const std::string staged = staged_manifest_path(folder);
  for (const auto& name : options_->files->list(folder).value_or(std::vector<std::string>())) {
    const std::string path = (folder + '/').append(name);
    const auto number = file_number(name);
    if (number ? !needed_.contains(*number) : path == staged) (void)options_->files->remove(path);
  }
}

}  // namespace oneseek::storage
