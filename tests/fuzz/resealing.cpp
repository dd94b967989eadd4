#include "tests/fuzz/resealing.h"

#include "storage/log/log_file.h"
#include "storage/snapshot/fingerprint_layout.h"
#include "storage/table/table.h"
#include "tests/simulation/simulated_disk.h"

namespace oneseek::fuzz {
namespace {

using namespace storage;

/// Makes the last four bytes of a range the checksum of the rest. False if there is no such range.
bool reseal(std::string& file, uint64_t offset, uint64_t size_bytes) {
  if (size_bytes < kChecksumBytes || !within(offset, size_bytes, file.size())) return false;
  seal(&file[offset], &file[offset + size_bytes - kChecksumBytes]);
  return true;
}

void reseal_records(std::string& file, uint64_t offset, uint64_t size_bytes) {
  Record record;
  for (auto rest = std::string_view(file).substr(offset, size_bytes);
       decode_record(rest, record, file); rest.remove_prefix(record.encoded.size())) {
    const size_t start = rest.data() - file.data();
    if (record.outside) {
      Stub stub = record.stub();
      stub.key_checksum = crc32c(record.key);
      stub.value_checksum = crc32c(record.value);
      store(&file[start + record.encoded.size() - kChecksumBytes - sizeof(Stub)], stub);
    }
    reseal(file, start, record.encoded.size());
  }
}

void reseal_index_and_sample(std::string& file) {
  const size_t tail_bytes = load<uint32_t>(&file[file.size() - 2 * sizeof(uint32_t)]);
  if (tail_bytes < sizeof(Summary) || tail_bytes > file.size()) return;
  const size_t start = file.size() - tail_bytes;
  const auto summary = load<Summary>(&file[start]);

  uint64_t offset = summary.sample_offset;
  for (size_t left = summary.sample_entries; left > 0;) {
    const size_t entries = std::min(left, kSamplePageEntries);
    const size_t page_bytes = entries * sizeof(SampleEntry) + kChecksumBytes;
    if (!reseal(file, offset, page_bytes)) break;
    offset += page_bytes;
    left -= entries;
  }

  const uint64_t functions = uint64_t{summary.block_functions} + summary.bucket_functions;
  offset = start + sizeof(Summary) + functions * sizeof(MultiplyAddShift);
  for (size_t i = 0; i < summary.chunks && within(offset, sizeof(ChunkEntry), file.size()); ++i) {
    auto chunk = load<ChunkEntry>(&file[offset]);
    const uint64_t size_bytes =
        chunk.blocks * (sizeof(Position) + sizeof(BlockEntry)) + chunk.lines * sizeof(BloomLine);
    if (!within(chunk.offset, size_bytes, file.size())) break;
    chunk.checksum = crc32c(std::string_view(file).substr(chunk.offset, size_bytes));
    store(&file[offset], chunk);
    offset += sizeof(ChunkEntry);
  }
  reseal(file, start, tail_bytes);
}

void reseal_buckets(std::string& file) {
  simulation::SimulatedDisk disk(1, {{"/table", file}});
  const auto opened = Table::open(disk, "/table");
  if (!opened) return;
  const Table& table = *opened->front();
  for (size_t block = 0; block < table.blocks(); ++block) {
    for (size_t number = 0; number < table.buckets(block); ++number) {
      const std::string_view bucket = table.bucket(block, number);
      if (bucket.empty() || bucket[0] == 0) continue;
      const size_t offset = bucket.data() - table.file().bytes().data();
      const size_t header_bytes = Bucket::header_bytes(static_cast<uint8_t>(bucket[0]));
      if (header_bytes > bucket.size()) continue;
      reseal(file, offset, header_bytes);
      reseal_records(file, offset + header_bytes, bucket.size() - header_bytes);
    }
  }
}

void reseal_fingerprints(std::string& file) {
  if (!reseal(file, kFileHeaderBytes, kDirectoryOffset - kFileHeaderBytes)) return;
  const uint64_t blocks = load<FingerprintSummary>(&file[kFileHeaderBytes]).blocks();
  for (uint64_t block = 0; block < blocks && directory_entry_offset(block + 2) <= file.size();
       ++block) {
    const auto begin = load<uint64_t>(&file[directory_entry_offset(block)]);
    const auto end = load<uint64_t>(&file[directory_entry_offset(block + 1)]);
    if (begin > end || end > file.size() || end - begin < kChecksumBytes) continue;
    const auto body = std::string_view(file).substr(begin, end - begin - kChecksumBytes);
    store(&file[end - kChecksumBytes], fingerprint_block_checksum(begin, body));
  }
}

}  // namespace

void reseal_manifest(std::string& file) {
  if (reseal(file, 0, kFileHeaderBytes)) reseal(file, 0, file.size());
}

void reseal_log(std::string& file) {
  reseal(file, 0, kFileHeaderBytes);
  reseal(file, 0, kLogHeaderBytes);
  reseal_groups(file, kLogHeaderBytes);
}

void reseal_groups(std::string& file, uint64_t offset) {
  while (reseal(file, offset, kGroupHeaderBytes)) {
    const auto records_bytes = load<uint32_t>(&file[offset + sizeof(Ticket)]);
    reseal_records(file, offset + kGroupHeaderBytes, records_bytes);
    offset += kGroupHeaderBytes + records_bytes;
  }
}

void reseal_snapshot(std::string& file) {
  if (!reseal(file, 0, kFileHeaderBytes)) return;
  if (file.starts_with(kFingerprintFile.magic)) return reseal_fingerprints(file);
  reseal_index_and_sample(file);
  reseal_buckets(file);
}

}  // namespace oneseek::fuzz
