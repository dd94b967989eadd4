#include "storage/snapshot/fingerprint_writer.h"

#include "storage/system/invariant.h"

namespace oneseek::storage {
namespace {

/// A whole word must be there from the byte that holds `bit`.
void set_bits(char* bytes, uint64_t bit, uint64_t value) {
  store(bytes + bit / 8, load<uint64_t>(bytes + bit / 8) | value << (bit % 8));
}

}  // namespace

FingerprintWriter::FingerprintWriter(WritableFile& file, const FingerprintSummary& summary)
    : file_(file), summary_(summary) {
  std::string sealed(bytes_of(&summary_));
  seal(sealed);
  directory_.pending = encode_file_header(kFingerprintFile) + sealed;
  blocks_.offset = directory_entry_offset(summary_.blocks() + 1);
  append(directory_.pending, blocks_.offset);
}

Result<> FingerprintWriter::add(Position position) {
  const uint64_t value = summary_.value_of(position);
  while (block_number_ < (value >> summary_.bits) / kCellsPerBlock) ONESEEK_TRY(end_block());
  if (values_.empty() || values_.back() != value) values_.push_back(value);
  return {};
}

Result<> FingerprintWriter::end_block() {
  std::string body;
  append(body, static_cast<uint32_t>(values_.size()));
  const size_t unary_at = body.size();
  const size_t remainders_at = unary_at + unary_bytes(values_.size());
  const size_t size_bytes = remainders_at + summary_.remainder_bytes(values_.size());
  body.resize(size_bytes + sizeof(uint64_t));
  for (size_t i = 0; i < values_.size(); ++i) {
    set_bits(&body[unary_at], (values_[i] >> summary_.bits) % kCellsPerBlock + i, 1);
    set_bits(&body[remainders_at], i * summary_.bits, summary_.remainder_of(values_[i]));
  }
  body.resize(size_bytes);
  append(body, fingerprint_block_checksum(blocks_.end(), body));

  blocks_.pending += body;
  append(directory_.pending, blocks_.end());
  values_.clear();
  ++block_number_;
  constexpr size_t kFlushBytes = size_t{1} << 20;
  return blocks_.pending.size() < kFlushBytes ? Result<>() : flush();
}

Result<> FingerprintWriter::flush() {
  for (Stream* stream : {&directory_, &blocks_}) {
    if (stream->pending.empty()) continue;
    ONESEEK_TRY(file_.write(stream->offset, stream->pending));
    *stream = {.offset = stream->end()};
  }
  return {};
}

Result<> FingerprintWriter::finish() {
  while (block_number_ < summary_.blocks()) ONESEEK_TRY(end_block());
  ONESEEK_TRY(flush());
  return file_.sync();
}

}  // namespace oneseek::storage
