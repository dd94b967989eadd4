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

/// A file whose indexes are sound, so that each loss is confined to a known bucket.
class IndexedSalvage final : public TableSalvage {
 public:
  IndexedSalvage(Tables tables, Place first) : tables_(std::move(tables)), first_(first) {
    for (const auto& table : tables_) {
      const Result<> verified = damage_.empty() ? table->verify() : Result<>();
      if (!verified) damage_ = verified.error().message;
    }
    std::erase_if(tables_, [&](const auto& table) {
      return table->blocks() == 0 || table->space() < first.space;
    });
  }

  bool next(SalvagedRecord& record) override {
    while (records_.empty()) {
      if ((table_ == nullptr || block_ == table_->blocks()) && !enter_next_table()) return false;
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
    const auto found = std::ranges::find(tables_, key.space, &Table::space);
    if (holed_buckets_.empty() || found == tables_.end() || key.place() < first_) return false;
    const Table& table = **found;
    if (key.position < table.first_position() || key.position > table.last_position()) return false;
    size_t block = table.block_of(key.position);
    do {
      const auto bucket = table.bucket_at(block, table.directory_entry(block, key.position));
      if (!bucket.empty() && holed_buckets_.contains(bucket.data()) &&
          table.filter_line(block, key).may_contain(key.filter_bits)) {
        return true;
      }
    } while (table.continues_before(block--, key.position));
    return false;
  }

 private:
  bool enter_next_table() {
    if (tables_entered_ == tables_.size()) return false;
    table_ = tables_[tables_entered_++].get();
    const bool partly_used = first_ > Place{table_->space(), table_->first_position()};
    block_ = partly_used ? table_->block_of(first_.position - 1) : 0;
    return true;
  }

  void read_bucket(std::string_view bytes) {
    if (bytes.empty()) return;
    Bucket bucket;
    const bool has_header = bucket.parse(bytes);
    size_t found = 0;
    size_t holes = 0;
    size_t skipped_bytes = 0;
    const auto keep = [&](const Record& record) {
      if (!record.has_key() || record.space != table_->space() || !table_->key_is_intact(record)) {
        ++holes;
        return;
      }
      ++found;
      const Position position = table_->hasher().position(record.key);
      if (Place{record.space, position} >= first_)
        records_.push_back({position, record, &table_->dictionary()});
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

  Tables tables_;
  Place first_;
  size_t tables_entered_ = 0;
  const Table* table_ = nullptr;
  size_t block_ = 0;
  std::vector<SalvagedRecord> records_;  ///< The rest of a block, the next one last.
  std::set<const char*> holed_buckets_;
};

/// A file that cannot be opened. With no file, nothing of it can be read.
class ScannedSalvage final : public TableSalvage {
 public:
  ScannedSalvage(std::unique_ptr<MappedFile> file, StoreFiles::TableFile listed,
                 const KeyHasher& hasher, std::string damage)
      : file_(std::move(file)), listed_(std::move(listed)), hasher_(hasher) {
    damage_ = std::move(damage);
    lost_records_.reset();
    if (!file_) return;
    scanner_.emplace(*file_);
    const std::optional<FileSummary> summary = salvage_summary(file_->bytes());
    if (!summary) return;
    TableScanner counter = *scanner_;
    uint64_t missing = summary->records;
    for (Record record; missing > 0 && counter.next(record);) --missing;
    lost_records_ = missing;
    last_ = summary->last;
  }

  bool next(SalvagedRecord& record) override {
    // No record is further from its place in the order than a block is long. Keys that share a
    // digest make blocks longer, up to the most records that fit.
    constexpr size_t kWindowRecords = kMaxBlockBytes / (2 + kChecksumBytes);
    for (Record found; scanner_ && window_.size() <= kWindowRecords && scanner_->next(found);) {
      const Position position = hasher_.position(found.key);
      if (!covers({found.space, position})) continue;
      window_.push_back({position, found, scanner_->dictionary_of(found.space)});
      std::ranges::push_heap(window_, sorts_later);
    }
    if (window_.empty()) return false;
    std::ranges::pop_heap(window_, sorts_later);
    record = window_.back();
    window_.pop_back();
    return true;
  }

  bool may_have_lost(const HashedKey& key) const override {
    return lost_records_ != 0 && covers(key.place());
  }

 private:
  [[nodiscard]] bool covers(Place place) const { return listed_.covers(place) && place <= last_; }

  std::unique_ptr<MappedFile> file_;
  StoreFiles::TableFile listed_;
  Place last_{kSpaceLimit, 0};
  KeyHasher hasher_;
  std::optional<TableScanner> scanner_;
  std::vector<SalvagedRecord> window_;  ///< A heap.
};

bool contradicts_manifest(const Tables& file, const StoreFiles::TableFile& listed) {
  if (!listed.size_bytes) return false;
  const auto found = std::ranges::find(file, listed.first.space, &Table::space);
  if (found == file.end()) return true;
  const Table& table = **found;
  return table.whole_file_bytes() != *listed.size_bytes || table.blocks() == 0 ||
         listed.first.position < table.first_position() ||
         listed.first.position > table.last_position();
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
  if (table && contradicts_manifest(*table, file)) {
    return unreadable(file.path + " is not the file that the manifest names");
  }
  if (table) return std::make_unique<IndexedSalvage>(std::move(*table), file.first);
  return std::make_unique<ScannedSalvage>(std::move(*mapped), file, hasher, table.error().message);
}

}  // namespace oneseek::storage
