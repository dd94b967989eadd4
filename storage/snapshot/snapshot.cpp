#include "storage/snapshot/snapshot.h"

#include <algorithm>

#include "storage/snapshot/fingerprints.h"
#include "storage/store/view.h"
#include "storage/system/invariant.h"

namespace oneseek::storage {

struct Snapshot::Parts {
  std::shared_ptr<const Table> table;
  std::shared_ptr<const Fingerprints> fingerprints;
  View view;

  [[nodiscard]] const MappedFile& file() const {
    return table ? table->file() : fingerprints->file();
  }
};

Snapshot::Snapshot(std::unique_ptr<Parts> parts) : parts_(std::move(parts)) {}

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
  auto parts = std::make_unique<Parts>();
  parts->view.clock = &clock;
  if (file->bytes().starts_with(kFingerprintFile.magic)) {
    auto fingerprints = Fingerprints::open(std::move(file), name);
    ONESEEK_TRY(fingerprints);
    parts->view.hasher = (*fingerprints)->hasher();
    parts->view.membership = parts->fingerprints = std::move(*fingerprints);
  } else {
    auto table = Table::open(std::move(file), name);
    ONESEEK_TRY(table);
    parts->view.hasher = (*table)->hasher();
    parts->view.runs = runs_of(*table);
    parts->table = std::move(*table);
  }
  return std::shared_ptr<const Snapshot>(new Snapshot(std::move(parts)));
}

Reader Snapshot::read() const {
  // The pointer owns nothing, so that threads do not contend on a reference count.
  return {std::shared_ptr<const View>(std::shared_ptr<const View>(), &parts_->view), 0};
}

Stats Snapshot::stats() const {
  Stats stats = parts_->view.stats();
  stats.disk_bytes = size_bytes();
  if (!parts_->table || parts_->table->stats().expiring_records == 0) stats.keys_estimate = keys();
  return stats;
}

Result<> Snapshot::verify() const {
  return parts_->table ? parts_->table->verify() : parts_->fingerprints->verify();
}

uint64_t Snapshot::keys() const {
  return parts_->table ? parts_->table->stats().records : parts_->fingerprints->keys();
}

std::optional<unsigned> Snapshot::fingerprint_bits() const {
  return parts_->table ? std::nullopt : std::optional(parts_->fingerprints->bits());
}

const View& Snapshot::view() const {
  return parts_->view;
}

const Fingerprints* Snapshot::fingerprints() const {
  return parts_->fingerprints.get();
}

uint64_t Snapshot::size_bytes() const {
  return parts_->file().bytes().size();
}

Result<std::string> Snapshot::read_bytes(uint64_t offset, size_t max_bytes) const {
  offset = std::min(offset, size_bytes());
  std::string bytes(std::min(max_bytes, size_bytes() - offset), '\0');
  ONESEEK_TRY(parts_->file().read(offset, bytes.size(), bytes.data()));
  parts_->file().read_ahead(offset + bytes.size(), bytes.size());
  return bytes;
}

}  // namespace oneseek::storage
