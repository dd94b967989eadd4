#include "storage/table/block_builder.h"

#include <array>

#include "storage/system/invariant.h"
#include "storage/table/bucket.h"

namespace oneseek::storage {
namespace {

/// With n positions in n/4 buckets, the squared sizes are expected to sum to under 5n. By Markov's
/// inequality a draw stays within twice that with probability over 1/2.
constexpr size_t kMaxSquaresPerSlot = 2 * (kRecordsPerBucket + 1);
constexpr size_t kMaxBucketSize = 143;
static_assert((kMaxBucketSize + 1) * (kMaxBucketSize + 1) > kMaxSquaresPerSlot * kMaxBlockRecords);

/// The most that bucket headers take: a start and the bitmap's bits for each slot, and the rest of
/// a header for each bucket.
constexpr size_t max_header_bytes(size_t slots) {
  return 2 * slots + kMaxSquaresPerSlot * slots / 8 +
         Bucket::header_bytes(1) * (slots / kRecordsPerBucket + 1);
}

}  // namespace

BlockBuilder::BlockBuilder(const KeyHasher& hasher, Random& random)
    : hasher_(hasher),
      random_(&random),
      records_(kMaxBlockBytes + kMaxInlineBytes + kMaxRecordOverheadBytes),
      block_(kMaxBlockBytes + sizeof(uint64_t)) {}

bool BlockBuilder::add(Position position, const Record& record, const Stub* stub) {
  char* out = &records_[records_bytes_];
  const bool reusable = !record.encoded.empty() && !record.outside && stub == nullptr;
  const char* end = reusable ? std::copy_n(record.encoded.data(), record.encoded.size(), out)
                             : encode_record(record, out, stub);
  const auto size_bytes = static_cast<uint16_t>(end - out);
  if (slots_.size() == kMaxBlockRecords ||
      records_bytes_ + size_bytes + max_header_bytes(slots_.size() + 1) > kMaxBlockBytes) {
    return false;
  }
  if (!slots_.empty() && slots_.back().position == position) [[unlikely]] {
    slots_.back().size_bytes += size_bytes;
  } else {
    Slot& slot = slots_.emplace_back();
    slot.position = position;
    slot.offset = static_cast<uint16_t>(records_bytes_);
    slot.size_bytes = size_bytes;
  }
  records_bytes_ += size_bytes;
  return true;
}

MultiplyAddShift BlockBuilder::function(std::vector<MultiplyAddShift>& drawn, size_t number) {
  if (number == drawn.size()) [[unlikely]] {
    invariant(number < kMaxFunctions, "one of 256 draws succeeds, each with probability over 1/2");
    drawn.push_back(MultiplyAddShift::draw(*random_));
  }
  return drawn[number];
}

/// Fills `by_bucket_` and `bucket_ends_`, and returns the number of the function that it used.
size_t BlockBuilder::spread_over_buckets(size_t buckets) {
  size_t number = 0;
  for (;; ++number) {
    const MultiplyAddShift spread = function(block_functions_, number);
    bucket_ends_.assign(buckets, 0);
    size_t squares = 0;
    for (Slot& slot : slots_) {
      slot.bucket = static_cast<uint16_t>(spread.bucket(slot.position, buckets));
      squares += 2 * bucket_ends_[slot.bucket]++ + 1;
    }
    if (squares <= kMaxSquaresPerSlot * slots_.size()) break;
  }
  uint16_t start = 0;
  for (uint16_t& end : bucket_ends_) start += std::exchange(end, start);
  by_bucket_.resize(slots_.size());
  for (const Slot& slot : slots_) by_bucket_[bucket_ends_[slot.bucket]++] = slot;
  return number;
}

char* BlockBuilder::write_bucket(std::span<const Slot> slots, char* out, TableStats& stats) {
  const size_t size = slots.size();
  const size_t words = (size * size + 63) / 64;
  std::array<uint64_t, (kMaxBucketSize * kMaxBucketSize + 63) / 64> bitmap;
  std::array<uint16_t, kMaxBucketSize> places;

  // b positions make under b²/2 pairs, and each collides with probability 1/b². So a draw succeeds
  // with probability over 1/2, and fewer than two are expected.
  size_t number = 0;
  for (;; ++number) {
    const MultiplyAddShift place = function(bucket_functions_, number);
    bitmap[0] = 0;
    if (words > 1) [[unlikely]]
      std::fill_n(bitmap.begin(), words, 0);
    uint64_t collisions = 0;
    for (size_t i = 0; i < size; ++i) {
      places[i] = static_cast<uint16_t>(place.bucket(slots[i].position, size * size));
      const uint64_t bit = uint64_t{1} << (places[i] % 64);
      collisions |= bitmap[places[i] / 64] & bit;
      bitmap[places[i] / 64] |= bit;
    }
    if (collisions == 0) break;
  }

  std::array<const Slot*, kMaxBucketSize> by_rank;
  for (size_t i = 0; i < size; ++i) {
    size_t rank = count_ones(bitmap[places[i] / 64] << (63 - places[i] % 64)) - 1;
    for (size_t word = 0; word < places[i] / 64U; ++word) rank += count_ones(bitmap[word]);
    by_rank[rank] = &slots[i];
  }

  // The bitmap is written by whole words, and a start for each slot's end; what overshoots is
  // overwritten by the parts that follow.
  out[0] = static_cast<char>(size);
  out[1] = static_cast<char>(number);
  for (size_t word = 0; word < words; ++word) store(out + 2 + 8 * word, bitmap[word]);
  char* starts = out + 2 + Bucket::bitmap_bytes(size);
  char* records = out + Bucket::header_bytes(size);
  uint16_t records_size = 0;
  for (size_t rank = 0; rank < size; ++rank) {
    const Slot& slot = *by_rank[rank];
    std::memcpy(records + records_size, &records_[slot.offset], slot.size_bytes);
    records_size += slot.size_bytes;
    starts = store(starts, records_size);
  }
  seal(out, records - kChecksumBytes);

  stats.bucket_draws += number + 1;
  stats.sum_of_squares += size * size;
  stats.largest_bucket = std::max<uint64_t>(stats.largest_bucket, size);
  return records + records_size;
}

std::string_view BlockBuilder::finish(BlockEntry& entry, std::vector<BloomLine>& lines,
                                      TableStats& stats) {
  const size_t buckets = (slots_.size() + kRecordsPerBucket - 1) / kRecordsPerBucket;
  const size_t filter_lines = BloomLine::lines_for(slots_.size());
  entry.buckets = static_cast<uint16_t>(buckets);
  entry.filter_lines = static_cast<uint8_t>(filter_lines);
  entry.function = static_cast<uint8_t>(spread_over_buckets(buckets));

  const size_t first_line = lines.size();
  lines.resize(first_line + entry.lines());
  for (const Slot& slot : slots_) {
    const uint64_t bits = hasher_.filter_bits(slot.position);
    lines[first_line + BloomLine::line_of(bits, filter_lines)].add(bits);
  }

  char* directory = reinterpret_cast<char*>(&lines[first_line + filter_lines]) + sizeof(uint16_t);
  char* out = block_.data();
  size_t begin = 0;
  for (const size_t end : bucket_ends_) {
    if (begin == end) {
      ++stats.empty_buckets;
    } else {
      out = write_bucket({&by_bucket_[begin], end - begin}, out, stats);
    }
    directory = store(directory, static_cast<uint16_t>(out - block_.data()));
    begin = end;
  }

  ++stats.blocks;
  stats.block_draws += entry.function + 1U;
  stats.buckets += buckets;
  stats.filter_bits += filter_lines * BloomLine::kBits;
  slots_.clear();
  records_bytes_ = 0;
  return {block_.data(), out};
}

}  // namespace oneseek::storage
