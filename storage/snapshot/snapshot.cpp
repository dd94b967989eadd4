#include "storage/snapshot/snapshot.h"

#include <algorithm>

#include "storage/snapshot/fingerprints.h"
#include "storage/store/view.h"
#include "storage/system/invariant.h"

namespace oneseek::storage {

struct Snapshot::Contents {
  Tables tables;  ///< None for fingerprints.
  std::shared_ptr<const Fingerprints> fingerprints;
  View view;

  [[nodiscard]] const Table* table_of(Database database) const {
    const auto found = std::ranges::find(tables, view.spaces.find(database), &Table::space);
    return found == tables.end() ? nullptr : found->get();
  }
};

Snapshot::Snapshot(std::unique_ptr<Contents> contents) : contents_(std::move(contents)) {}

Snapshot::~Snapshot() = default;

Result<std::shared_ptr<const Snapshot>> Snapshot::open(const std::string& path, FileSystem& files,
                                                       const Clock& clock) {
  auto file = files.map(path);
  ONESEEK_TRY(file);
  return open(std::move(*file), path, clock);
}

Result<std::shared_ptr<const Snapshot>> Snapshot::open(std::unique_ptr<MappedFile> file,
                                                       const std::string& name,
                                                       const Clock& clock) {
  auto contents = std::make_unique<Contents>();
  if (file->bytes().starts_with(kFingerprintFile.magic)) {
    auto fingerprints = Fingerprints::open(std::move(file), name);
    ONESEEK_TRY(fingerprints);
    contents->view.hasher = (*fingerprints)->hasher();
    contents->view.membership = contents->fingerprints = std::move(*fingerprints);
  } else {
    auto tables = Table::open(std::move(file), name);
    ONESEEK_TRY(tables);
    contents->view = View::of_snapshot(*tables);
    contents->tables = std::move(*tables);
  }
  contents->view.clock = &clock;
  return std::shared_ptr<const Snapshot>(new Snapshot(std::move(contents)));
}

Reader Snapshot::read() const {
  // The pointer owns nothing, so that threads do not contend on a reference count.
  return {std::shared_ptr<const View>(std::shared_ptr<const View>(), &contents_->view), 0};
}

Stats Snapshot::stats() const {
  Stats stats = contents_->view.stats();
  stats.disk_bytes = size_bytes();
  stats.keys_estimate = 0;
  for (DatabaseStats& database : stats.databases) {
    const Table* table = contents_->table_of(database.database);
    if (table == nullptr || table->stats().expiring_records == 0)
      database.keys = keys(database.database);
    stats.keys_estimate += database.keys;
  }
  return stats;
}

Result<> Snapshot::verify(const std::stop_token& stop) const {
  for (const auto& table : contents_->tables) ONESEEK_TRY(table->verify(stop));
  return contents_->fingerprints ? contents_->fingerprints->verify(stop) : Result<>();
}

uint64_t Snapshot::keys() const {
  uint64_t total = contents_->fingerprints ? contents_->fingerprints->keys() : 0;
  for (const auto& table : contents_->tables) {
    if (!holds_pages(table->space())) total += table->stats().records;
  }
  return total;
}

uint64_t Snapshot::keys(Database database) const {
  if (contents_->fingerprints) return database == 0 ? keys() : 0;
  const Table* table = contents_->table_of(database);
  return table == nullptr ? 0 : table->stats().records;
}

std::optional<unsigned> Snapshot::fingerprint_bits() const {
  return contents_->fingerprints ? std::optional(contents_->fingerprints->bits()) : std::nullopt;
}

const View& Snapshot::view() const {
  return contents_->view;
}

const Fingerprints* Snapshot::fingerprints() const {
  return contents_->fingerprints.get();
}

const MappedFile& Snapshot::file() const {
  return contents_->fingerprints ? contents_->fingerprints->file()
                                 : contents_->tables.front()->file();
}

uint64_t Snapshot::size_bytes() const {
  return file().bytes().size();
}

Result<std::string> Snapshot::read_bytes(uint64_t offset, size_t max_bytes) const {
  offset = std::min(offset, size_bytes());
  std::string bytes(std::min(max_bytes, size_bytes() - offset), '\0');
  ONESEEK_TRY(file().read(offset, bytes.size(), bytes.data()));
  file().read_ahead(offset + bytes.size(), bytes.size());
  return bytes;
}

}  // namespace oneseek::storage
