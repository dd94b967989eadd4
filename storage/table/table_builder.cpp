#include "storage/table/table_builder.h"

#include "storage/system/invariant.h"

namespace oneseek::storage {
namespace {

Summary empty_summary(const KeyHasher& hasher) {
  return {.hasher = hasher, .stats = {.tables = 1}};
}

}  // namespace

Result<TableBuilder> TableBuilder::create(FileSystem& files, std::string path,
                                          const KeyHasher& hasher, Random& random,
                                          size_t dictionary_bytes) {
  auto writer = FileWriter::create(files, std::move(path));
  ONESEEK_TRY(writer);
  ONESEEK_TRY(writer->append(encode_file_header(kTableFile)));
  return TableBuilder(std::move(*writer), hasher, random, dictionary_bytes);
}

TableBuilder::TableBuilder(FileWriter writer, const KeyHasher& hasher, Random& random,
                           size_t dictionary_bytes)
    : writer_(std::move(writer)),
      block_(hasher, random),
      dictionary_bytes_(dictionary_bytes),
      summary_(empty_summary(hasher)),
      compressor_(dictionary_bytes) {}

Result<> TableBuilder::raise_version() {
  if (std::exchange(version_, 2) == 2) return {};
  return writer_.rewrite_start(encode_file_header(kTableFile, version_));
}

Result<> TableBuilder::enter(Space space) {
  invariant(space > space_, "spaces reach a table file in order");
  ONESEEK_TRY(raise_version());
  if (summary_.stats.records > 0) {
    ONESEEK_TRY(finish_table(false));
    begin_ = writer_.size_bytes();
    summary_ = empty_summary(summary_.hasher);
    sample_ = {};
    chunks_.clear();
    lines_in_chunks_ = 0;
    compressor_ = Compressor(dictionary_bytes_);
    dictionary_offset_ = 0;
  }
  space_ = space;
  return {};
}

Result<> TableBuilder::add(Position position, const Record& record) {
  if (record.space != space_) [[unlikely]]
    ONESEEK_TRY(enter(record.space));
  invariant(position >= summary_.last_position, "records reach a table in order");
  invariant(!record.compressed, "a value is expanded before it goes to another table");
  const size_t raw_bytes = record.key.size() + record.value.size();
  Stub stub{};
  const Stub* outside = raw_bytes > kMaxInlineBytes ? &stub : nullptr;
  if (outside != nullptr) {
    stub = record.outside ? record.stub()
                          : Stub{position, 0, crc32c(record.key), crc32c(record.value)};
    stub.offset = writer_.size_bytes();
    ONESEEK_TRY(writer_.append(record.key));
    ONESEEK_TRY(writer_.append(record.value));
  }
  const Record* compressed = compressor_.compress(record);
  if (compressed != nullptr && dictionary_offset_ == 0) [[unlikely]] {
    ONESEEK_TRY(raise_version());
    dictionary_offset_ = writer_.size_bytes();
    ONESEEK_TRY(writer_.append(compressor_.dictionary()->stored()));
  }
  const Record& stored = compressed != nullptr ? *compressed : record;
  while (!block_.add(position, stored, outside)) ONESEEK_TRY(write_block());

  summary_.last_position = position;
  ++summary_.stats.records;
  summary_.stats.raw_bytes += raw_bytes;
  if (record.expires_at_ms != kNoExpiry) ++summary_.stats.expiring_records;
  if (const uint64_t rank = summary_.hasher.sample_rank(position); rank < sample_.bound()) {
    const bool deleted = record.kind != RecordKind::put;
    sample_.add({rank, {position, deleted ? SampleEntry::kDeleted : record.expires_at_ms}});
  }
  return {};
}

Result<> TableBuilder::write_block() {
  constexpr size_t kChunkLines = (size_t{1} << 20) / kCacheLineBytes;
  if (block_.empty()) return {};
  const uint64_t first_line = lines_in_chunks_ + lines_.size();
  if (first_line > UINT32_MAX) {
    return fail(ErrorCode::limit_exceeded, "a table's index is past the limit of 256 GiB");
  }
  firsts_.push_back(block_.first_position());
  entries_.push_back(
      {.offset = writer_.size_bytes(), .first_line = static_cast<uint32_t>(first_line)});
  ONESEEK_TRY(writer_.append(block_.finish(entries_.back(), lines_, summary_.stats)));
  return lines_.size() < kChunkLines ? Result<>() : write_index_chunk();
}

Result<> TableBuilder::write_index_chunk() {
  if (entries_.empty()) return {};
  ChunkEntry chunk{.offset = writer_.size_bytes(),
                   .blocks = static_cast<uint32_t>(entries_.size()),
                   .lines = static_cast<uint32_t>(lines_.size())};
  for (const std::string_view part :
       {bytes_of(firsts_.data(), firsts_.size()), bytes_of(entries_.data(), entries_.size()),
        bytes_of(lines_.data(), lines_.size())}) {
    chunk.checksum = crc32c(part, chunk.checksum);
    ONESEEK_TRY(writer_.append(part));
  }
  chunks_.push_back(chunk);
  lines_in_chunks_ += lines_.size();
  firsts_.clear();
  entries_.clear();
  lines_.clear();
  return {};
}

Result<> TableBuilder::write_sample() {
  // A full sample would be a notable share of a small table.
  constexpr size_t kMostEntries = KeySample<Sampled>::kSize;
  const uint64_t affordable = (writer_.size_bytes() - begin_) / 64 / sizeof(SampleEntry);
  sample_.trim(std::clamp(affordable, kMostEntries / 4, kMostEntries));
  std::vector<Sampled> sampled = sample_.items();
  std::ranges::sort(sampled, {}, &Sampled::rank);
  summary_.sample_offset = writer_.size_bytes();
  summary_.sample_bound = sample_.bound();
  summary_.sample_entries = static_cast<uint32_t>(sampled.size());
  std::string page;
  for (size_t i = 1; i <= sampled.size(); ++i) {
    append(page, sampled[i - 1].entry);
    if (i % kSamplePageEntries != 0 && i != sampled.size()) continue;
    seal(page);
    ONESEEK_TRY(writer_.append(page));
    page.clear();
  }
  return {};
}

Result<> TableBuilder::write_summary(bool is_last) {
  summary_.block_functions = static_cast<uint32_t>(block_.block_functions().size());
  summary_.bucket_functions = static_cast<uint32_t>(block_.bucket_functions().size());
  summary_.chunks = static_cast<uint32_t>(chunks_.size());
  std::string bytes;
  append(bytes, summary_);
  for (const auto& function : block_.block_functions()) append(bytes, function);
  for (const auto& function : block_.bucket_functions()) append(bytes, function);
  for (const ChunkEntry& chunk : chunks_) append(bytes, chunk);
  if (version_ > 1) append(bytes, Link{begin_, space_, is_last});
  if (dictionary_offset_ != 0) {
    append(bytes, dictionary_offset_);
    bytes += compressor_.dictionary()->stored();
  }
  append(bytes, static_cast<uint32_t>(bytes.size() + sizeof(uint32_t) + kChecksumBytes));
  seal(bytes);
  return writer_.append(bytes);
}

Result<> TableBuilder::finish_table(bool is_last) {
  ONESEEK_TRY(write_block());
  ONESEEK_TRY(write_index_chunk());
  ONESEEK_TRY(write_sample());
  return write_summary(is_last);
}

Result<> TableBuilder::finish() {
  ONESEEK_TRY(finish_table(true));
  return writer_.finish();
}

}  // namespace oneseek::storage
