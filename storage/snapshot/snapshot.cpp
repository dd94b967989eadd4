#include "storage/snapshot/snapshot.h"

#include <algorithm>

#include "storage/snapshot/fingerprints.h"
#include "storage/store/view.h"
#include "storage/system/invariant.h"

namespace oneseek::storage {

struct Snapshot::Contents {
  std::shared_ptr<const Table> table;
  std::shared_ptr<const Fingerprints> fingerprints;
  View view;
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
  contents->view.clock = &clock;
  if (file->bytes().starts_with(kFingerprintFile.magic)) {
    auto fingerprints = Fingerprints::open(std::move(file), name);
    ONESEEK_TRY(fingerprints);
    contents->view.hasher = (*fingerprints)->hasher();
    contents->view.membership = contents->fingerprints = std::move(*fingerprints);
  } else {
    auto table = Table::open(std::move(file), name);
    ONESEEK_TRY(table);
    contents->view.hasher = (*table)->hasher();
    contents->view.runs = runs_of(*table);
    contents->table = std::move(*table);
  }
  return std::shared_ptr<const Snapshot>(new Snapshot(std::move(contents)));
}

Reader Snapshot::read() const {
  // The pointer owns nothing, so that threads do not contend on a reference count.
  return {std::shared_ptr<const View>(std::shared_ptr<const View>(), &contents_->view), 0};
}

Stats Snapshot::stats() const {
  Stats stats = contents_->view.stats();
  stats.disk_bytes = size_bytes();
  if (!contents_->table || contents_->table->stats().expiring_records == 0)
    stats.keys_estimate = keys();
  return stats;
}

Result<> Snapshot::verify(const std::stop_token& stop) const {
  return contents_->table ? contents_->table->verify(stop) : contents_->fingerprints->verify(stop);
}

uint64_t Snapshot::keys() const {
  return contents_->table ? contents_->table->stats().records : contents_->fingerprints->keys();
}

std::optional<unsigned> Snapshot::fingerprint_bits() const {
  return contents_->table ? std::nullopt : std::optional(contents_->fingerprints->bits());
}

const View& Snapshot::view() const {
  return contents_->view;
}

const Fingerprints* Snapshot::fingerprints() const {
  return contents_->fingerprints.get();
}

const MappedFile& Snapshot::file() const {
  return contents_->table ? contents_->table->file() : contents_->fingerprints->file();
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
