#include "storage/check/table_scanner.h"

#include "storage/check/record_salvage.h"
#include "storage/table/bucket.h"
#include "storage/table/summary.h"

namespace oneseek::storage {
namespace {

/// A header's bitmap has one bit for each slot in use. Few other bytes get far through that test,
/// and it is much cheaper than the checksum.
bool starts_with_bucket(std::string_view bytes) {
  const size_t size = bytes.empty() ? 0 : static_cast<uint8_t>(bytes[0]);
  if (size == 0 || Bucket::header_bytes(size) > bytes.size()) return false;
  size_t ones = 0;
  for (const char byte : bytes.substr(2, Bucket::bitmap_bytes(size))) {
    ones += count_ones(static_cast<uint8_t>(byte));
    if (ones > size) return false;
  }
  return ones == size && Bucket().parse(bytes);
}

bool outside_key_is_intact(const Record& record) {
  return !record.outside || crc32c(record.key) == record.stub().key_checksum;
}

}  // namespace

std::optional<FileSummary> salvage_summary(std::string_view file) {
  const auto summaries = read_summaries(file, {});
  if (!summaries) return std::nullopt;
  const TableSummary& last = summaries->back();
  FileSummary all{
      .hasher = last.hasher, .records = 0, .keys = 0, .last = {last.space, last.last_position}};
  for (const TableSummary& summary : *summaries) {
    all.records += summary.stats.records;
    if (!holds_pages(summary.space)) all.keys += summary.stats.records;
  }
  return all;
}

bool salvage_value(Record& record, const Dictionary* dictionary, ValueBuffer& buffer) {
  if (record.compressed) return dictionary != nullptr && dictionary->expand(record, buffer.data());
  return !record.outside || crc32c(record.value) == record.stub().value_checksum;
}

TableScanner::TableScanner(const MappedFile& file) : file_(&file), bytes_(file.bytes()) {
  // A large record comes before its stub, so it takes a pass of its own to learn where they lie.
  std::map<uint64_t, uint64_t> outside;
  for (Record record; next(record);) {
    if (!record.outside) continue;
    const uint64_t begin = record.stub().offset;
    outside.emplace(begin, begin + record.key.size() + record.value.size());
  }
  outside_ = std::move(outside);
  // A third pass finds the dictionaries: by now it knows to step over those in large values.
  if (!std::exchange(dictionaries_, {}).empty()) {
    offset_ = read_ahead_end_ = 0;
    for (Record record; next(record);) {
    }
  }
  offset_ = read_ahead_end_ = 0;
}

const Dictionary* TableScanner::dictionary_of(Space space) const {
  const auto found = dictionaries_.find(space);
  return found == dictionaries_.end() ? nullptr : &found->second;
}

bool TableScanner::next(Record& record) {
  while (in_bucket_ || enter_bucket()) {
    const std::string_view rest = bytes_.substr(offset_);
    // Keys that share a digest share a slot, so a bucket may go on past its count. But the header
    // of a small bucket can pass for a record, checksum and all.
    in_bucket_ = (slots_left_ > 0 || (!starts_with_bucket(rest) && !outside_.contains(offset_))) &&
                 decode_intact_record(rest, record, bytes_);
    if (!in_bucket_ && slots_left_ > 1 && decode_record(rest, record, bytes_)) {
      // Try where the damaged record says that it ends. If that is wrong, no checksum holds there.
      const size_t size_bytes = record.encoded.size();
      if (!starts_with_bucket(rest.substr(size_bytes)) &&
          decode_intact_record(rest.substr(size_bytes), record, bytes_)) {
        offset_ += size_bytes;
        --slots_left_;
        in_bucket_ = true;
      }
    }
    if (!in_bucket_) continue;
    offset_ += record.encoded.size();
    if (slots_left_ > 0) --slots_left_;
    if (record.has_key() && outside_key_is_intact(record)) return true;
  }
  return false;
}

bool TableScanner::enter_bucket() {
  constexpr uint64_t kReadAheadBytes = uint64_t{4} << 20;
  auto large = outside_.lower_bound(offset_);
  while (offset_ < bytes_.size()) {
    if (offset_ >= read_ahead_end_) {
      file_->read_ahead(offset_, 2 * kReadAheadBytes);
      read_ahead_end_ = offset_ + kReadAheadBytes;
    }
    if (large != outside_.end() && large->first <= offset_) {
      offset_ = std::max(offset_, large->second);
      ++large;
    } else if (starts_with_bucket(bytes_.substr(offset_))) {
      slots_left_ = static_cast<uint8_t>(bytes_[offset_]);
      offset_ += Bucket::header_bytes(slots_left_);
      return true;
    } else if (std::string_view rest = bytes_.substr(offset_);
               auto dictionary = Dictionary::take_from(rest)) {
      dictionaries_.try_emplace(dictionary->space(), *dictionary);
      offset_ = bytes_.size() - rest.size();
    } else {
      ++offset_;
    }
  }
  return false;
}

}  // namespace oneseek::storage
