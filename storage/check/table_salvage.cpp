#include "storage/check/table_salvage.h"

#include <algorithm>
#include <set>

#include "storage/check/record_salvage.h"
#include "storage/check/table_scanner.h"
#include "storage/system/invariant.h"
#include "storage/table/table.h"

namespace oneseek::storage {
namespace {

bool sorts_later(const SalvagedRecord& a, const SalvagedRecord& b) {
  return a.order() > b.order();
}

/// A table whose index is sound, so that each loss is confined to a known bucket.
class IndexedSalvage final : public TableSalvage {
 public:
  IndexedSalvage(std::shared_ptr<const Table> table, Position first)
      : table_(std::move(table)), first_(first) {
    if (const Result<> verified = table_->verify(); !verified) damage_ = verified.error().message;
    if (table_->blocks() > 0 && first > table_->first_position())
      block_ = table_->block_of(first - 1);
  }

  bool next(SalvagedRecord& record) override {
    while (records_.empty()) {
      if (block_ == table_->blocks()) return false;
      const uint64_t offset = table_->block_offset(block_);
      table_->file().read_ahead(offset, table_->block_end(block_) - offset);
      for (size_t number = 0; number < table_->buckets(block_); ++number) {
        read_bucket(table_->bucket(block_, number));
      }
      ++block_;
      std::ranges::sort(records_, sorts_later);
    }
    record = records_.back();
    records_.pop_back();
    return true;
  }

  bool may_have_lost(const HashedKey& key) const override {
    if (holed_buckets_.empty() || key.position < std::max(first_, table_->first_position()) ||
        key.position > table_->last_position()) {
      return false;
    }
    size_t block = table_->block_of(key.position);
    do {
      const auto bucket = table_->bucket_at(block, table_->directory_entry(block, key.position));
      if (!bucket.empty() && holed_buckets_.contains(bucket.data()) &&
          table_->filter_line(block, key).may_contain(key.filter_bits)) {
        return true;
      }
    } while (table_->continues_before(block--, key.position));
    return false;
  }

 private:
  void read_bucket(std::string_view bytes) {
    if (bytes.empty()) return;
    Bucket bucket;
    const bool has_header = bucket.parse(bytes);
    size_t found = 0;
    size_t holes = 0;
    size_t skipped_bytes = 0;
    const auto keep = [&](const Record& record) {
      if (record.kind == RecordKind::clearing || !table_->key_is_intact(record)) {
        ++holes;
        return;
      }
      ++found;
      const Position position = table_->hasher().position(record.key);
      if (position >= first_) records_.push_back({position, record});
    };
    salvage_records(has_header ? bucket.records() : bytes, table_->file().bytes(), keep,
                    [&](std::string_view stretch) {
                      ++holes;
                      skipped_bytes += stretch.size();
                    });
    const bool only_header =
        !has_header && holes == 1 && found > 0 && skipped_bytes == Bucket::header_bytes(found);
    if (holes == 0 || only_header) return;
    holed_buckets_.insert(bytes.data());
    const size_t slots = has_header ? static_cast<uint8_t>(bytes[0]) : 0;
    *lost_records_ += std::max(slots, found + 1) - found;
  }

  std::shared_ptr<const Table> table_;
  Position first_;
  size_t block_ = 0;
  std::vector<SalvagedRecord> records_;  ///< The rest of a block, the next one last.
  std::set<const char*> holed_buckets_;
};

/// A table that cannot be opened. With no file, nothing of it can be read.
class ScannedSalvage final : public TableSalvage {
 public:
  ScannedSalvage(std::unique_ptr<MappedFile> file, StoreFiles::TableFile listed,
                 const KeyHasher& hasher, std::string damage)
      : file_(std::move(file)), listed_(std::move(listed)), hasher_(hasher) {
    damage_ = std::move(damage);
    lost_records_.reset();
    if (!file_) return;
    scanner_.emplace(*file_);
    const std::optional<Summary> summary = salvage_summary(file_->bytes());
    if (!summary) return;
    TableScanner counter = *scanner_;
    uint64_t missing = summary->stats.records;
    for (Record record; missing > 0 && counter.next(record);) --missing;
    lost_records_ = missing;
    listed_.last = std::min(listed_.last, summary->last_position);
  }

  bool next(SalvagedRecord& record) override {
    // No record is further from its place in the order than a block is long. Keys that share a
    // digest make blocks longer, up to the most records that fit.
    constexpr size_t kWindowRecords = kMaxBlockBytes / (2 + kChecksumBytes);
    for (Record found; scanner_ && window_.size() <= kWindowRecords && scanner_->next(found);) {
      const Position position = hasher_.position(found.key);
      if (position < listed_.first || position > listed_.last) continue;
      window_.push_back({position, found});
      std::ranges::push_heap(window_, sorts_later);
    }
    if (window_.empty()) return false;
    std::ranges::pop_heap(window_, sorts_later);
    record = window_.back();
    window_.pop_back();
    return true;
  }

  bool may_have_lost(const HashedKey& key) const override {
    return lost_records_ != 0 && key.position >= listed_.first && key.position <= listed_.last;
  }

 private:
  std::unique_ptr<MappedFile> file_;
  StoreFiles::TableFile listed_;
  KeyHasher hasher_;
  std::optional<TableScanner> scanner_;
  std::vector<SalvagedRecord> window_;  ///< A heap.
};

bool contradicts_manifest(const Table& table, const StoreFiles::TableFile& listed) {
  return listed.size_bytes &&
         (table.stats().file_bytes != *listed.size_bytes || table.blocks() == 0 ||
          listed.first < table.first_position() || listed.first > table.last_position());
}

}  // namespace

Result<std::unique_ptr<TableSalvage>> TableSalvage::open(FileSystem& files,
                                                         const StoreFiles::TableFile& file,
                                                         const KeyHasher& hasher) {
  const auto unreadable = [&](const std::string& why) {
    return std::make_unique<ScannedSalvage>(nullptr, file, hasher, why);
  };
  auto mapped = map_required(files, file.path);
  if (!mapped && mapped.error().code == ErrorCode::damaged)
    return unreadable(mapped.error().message);
  ONESEEK_TRY(mapped);
  auto table = Table::open(files, file.path);
  if (!table && table.error().code == ErrorCode::unsupported) return fail(table.error());
  if (const auto summary = salvage_summary((*mapped)->bytes());
      summary && summary->hasher != hasher) {
    return unreadable(file.path + " belongs to another store, or to this one before a restore");
  }
  // Its records may be of any age, so none of them can be trusted to be a key's newest.
  if (table && contradicts_manifest(**table, file)) {
    return unreadable(file.path + " is not the file that the manifest names");
  }
  if (table) return std::make_unique<IndexedSalvage>(std::move(*table), file.first);
  return std::make_unique<ScannedSalvage>(std::move(*mapped), file, hasher, table.error().message);
}

}  // namespace oneseek::storage
