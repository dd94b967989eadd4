#include "storage/table/table.h"

#include <algorithm>
#include <atomic>

#include "storage/hash/key_sample.h"
#include "storage/system/failure.h"
#include "storage/system/invariant.h"
#include "storage/table/table_cursor.h"

namespace oneseek::storage {
namespace {

std::atomic<uint64_t> tables_opened = 0;

}  // namespace

Table::Table(std::shared_ptr<const MappedFile> file, std::string path, TableSummary summary)
    : id_(++tables_opened),
      bytes_(file->bytes()),
      summary_(std::move(summary)),
      file_(std::move(file)),
      path_(std::move(path)) {}

Result<Tables> Table::open(FileSystem& files, const std::string& path) {
  auto file = files.map(path);
  ONESEEK_TRY(file);
  return open(std::move(*file), path);
}

Result<Tables> Table::open(const std::shared_ptr<const MappedFile>& file, const std::string& path) {
  ONESEEK_TRY(check_file_header(file->bytes(), kTableFile, path));
  auto summaries = read_summaries(file->bytes(), path);
  ONESEEK_TRY(summaries);
  Tables tables;
  for (TableSummary& summary : *summaries) {
    std::shared_ptr<Table> table(new Table(file, path, std::move(summary)));
    ONESEEK_TRY(table->load_index());
    tables.push_back(std::move(table));
  }
  return tables;
}

Result<> Table::load_index() {
  const std::vector<ChunkEntry>& chunks = summary_.index_chunks;
  uint64_t block_count = 0;
  uint64_t line_count = 0;
  uint64_t end = 0;
  for (const ChunkEntry& chunk : chunks) {
    const uint64_t size_bytes =
        chunk.blocks * (sizeof(Position) + sizeof(BlockEntry)) + chunk.lines * sizeof(BloomLine);
    if (chunk.offset < end || !within(chunk.offset, size_bytes, bytes_.size())) {
      return damage(path_, chunk.offset, "an index chunk is out of place");
    }
    file_->read_ahead(chunk.offset, size_bytes);
    end = chunk.offset + size_bytes;
    block_count += chunk.blocks;
    line_count += chunk.lines;
  }

  std::vector<Position> firsts(block_count);
  blocks_.resize(block_count);
  auto pages =
      ZeroedMemory::allocate(line_count * sizeof(BloomLine), line_count * sizeof(BloomLine));
  ONESEEK_TRY(pages);
  lines_ = std::move(*pages);
  size_t block = 0;
  size_t line = 0;
  for (const ChunkEntry& chunk : chunks) {
    uint64_t offset = chunk.offset;
    uint32_t checksum = 0;
    for (const std::string_view part :
         {bytes_of(firsts.data() + block, chunk.blocks),
          bytes_of(blocks_.data() + block, chunk.blocks), bytes_of(lines() + line, chunk.lines)}) {
      ONESEEK_TRY(file_->read(offset, part.size(), const_cast<char*>(part.data())));
      checksum = crc32c(part, checksum);
      offset += part.size();
    }
    if (checksum != chunk.checksum) {
      return damage(path_, chunk.offset, "the index fails its checksum");
    }
    block += chunk.blocks;
    line += chunk.lines;
  }

  // Anyone can seal a file, and lookups check no bounds in the index.
  bool well_formed =
      std::ranges::is_sorted(firsts) && (firsts.empty() || firsts.back() <= summary_.last_position);
  for (block = 0; well_formed && block < block_count; ++block) {
    well_formed = is_well_formed(block, line_count);
  }
  if (!well_formed) return damage(path_, chunks.front().offset, "the index is malformed");
  for (block = 0; block < block_count; ++block)
    bytes_in_blocks_ += block_end(block) - block_offset(block);

  if (block_count > 0) {
    firsts_ = PositionIndex(std::move(firsts));
    mean_bucket_bytes_ = (block_end(0) - block_offset(0)) / buckets(0);
  }
  summary_.stats.index_bytes = line_count * sizeof(BloomLine) + block_count * sizeof(BlockEntry) +
                               firsts_.memory_bytes() + dictionary().text().size();
  return {};
}

bool Table::is_well_formed(size_t block, uint64_t line_count) const {
  const BlockEntry& entry = blocks_[block];
  if (entry.buckets == 0 || entry.filter_lines == 0 ||
      entry.function >= summary_.first_level.size() ||
      !within(entry.first_line, entry.lines(), line_count)) {
    return false;
  }
  const auto* offsets = reinterpret_cast<const uint16_t*>(directory(block));
  return std::is_sorted(offsets, offsets + entry.buckets + 1) &&
         within(entry.offset, offsets[entry.buckets], end_offset()) &&
         entry.offset >= (block == 0 ? begin_offset() : block_end(block - 1));
}

bool Table::key_is_intact(const Record& record) const {
  return !record.outside || crc32c(record.key) == record.stub().key_checksum;
}

Result<> Table::check_value(const Record& record) const {
  constexpr size_t kWorthReadingAheadBytes = 32 << 10;
  if (!record.outside) return {};
  const uint64_t offset = record.value.data() - bytes_.data();
  if (record.value.size() >= kWorthReadingAheadBytes &&
      !file_->cached(offset + record.value.size() / 2, 1)) {
    file_->read_ahead(offset, record.value.size());
  }
  if (crc32c(record.value) != record.stub().value_checksum) return damage_at(record.value.data());
  return {};
}

Result<> Table::load_value(Record& record, char* out) const {
  if (!record.compressed) return check_value(record);
  if (dictionary().expand(record, out)) return {};
  return damage(path_, block_offset(block_of(hasher().position(record.key))),
                "a compressed value is malformed");
}

tl::unexpected<Error> Table::damage_at(const char* place) const {
  return damage_in(*file_, path_, place - bytes_.data(), "a checksum fails");
}

Result<std::vector<SampleEntry>> Table::sample(uint64_t bound) const {
  std::vector<SampleEntry> entries;
  uint64_t offset = summary_.sample_offset;
  while (entries.size() < summary_.sample_entries &&
         (entries.empty() || hasher().sample_rank(entries.back().position) <= bound)) {
    const size_t count = std::min(kSamplePageEntries, summary_.sample_entries - entries.size());
    const size_t size_bytes = count * sizeof(SampleEntry) + kChecksumBytes;
    if (!within(offset, size_bytes, bytes_.size()) ||
        !is_sealed(bytes_.substr(offset, size_bytes))) {
      return damage_in(*file_, path_, offset, "the key sample fails its checksum");
    }
    for (size_t i = 0; i < count; ++i) {
      entries.push_back(load<SampleEntry>(&bytes_[offset + i * sizeof(SampleEntry)]));
    }
    offset += size_bytes;
  }
  return entries;
}

bool Table::finds(const HashedKey& key, const Record& record) const {
  if (key.position < first_position() || key.position > last_position()) return false;
  for (size_t block = block_of(key.position);; --block) {
    std::string_view slot = bucket_at(block, directory_entry(block, key.position));
    Record found;
    if (filter_line(block, key).may_contain(key.filter_bits) && narrow(slot, key.position) &&
        match(slot, key, found) == Outcome::found) {
      return found.encoded.data() == record.encoded.data();
    }
    if (!continues_before(block, key.position)) return false;
  }
}

Result<> Table::verify(const std::stop_token& stop) const {
  ONESEEK_TRY(sample(kLastRank));
  if (std::string_view copy = bytes_.substr(std::min(summary_.dictionary_offset, bytes_.size()));
      compresses() && Dictionary::take_from(copy) != dictionary()) {
    return damage_in(*file_, path_, summary_.dictionary_offset, "a dictionary fails its checksum");
  }
  uint64_t records = 0;
  std::pair<Position, std::string_view> previous;
  TableCursor cursor(*this);
  ONESEEK_TRY(cursor.seek(0));
  while (cursor.valid()) {
    ONESEEK_TRY(check_stop(stop));
    const Record record = cursor.record();
    ONESEEK_TRY(cursor.load_value());
    const HashedKey key = hasher()(record.key);
    const std::pair current(key.position, key.key);
    if (!record.has_key() || !check_sizes(record.key, record.value) ||
        record.outside != (record.key.size() + record.value.size() > kMaxInlineBytes) ||
        (records > 0 && current <= previous) || !finds(key, record)) {
      return damage(path_, record.encoded.data() - bytes_.data(), "a record is out of place");
    }
    previous = current;
    ++records;
    ONESEEK_TRY(cursor.next());
  }
  if (records != stats().records) return damage(path_, end_offset(), "records are missing");
  return {};
}

}  // namespace oneseek::storage
