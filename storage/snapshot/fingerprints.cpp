#include "storage/snapshot/fingerprints.h"

#include <algorithm>
#include <bit>

#include "storage/system/failure.h"
#include "storage/system/invariant.h"

namespace oneseek::storage {
namespace {

/// At least 57 bits from `bit` on. Past the end they are zeros.
uint64_t bits_from(std::string_view bytes, uint64_t bit) {
  uint64_t word = 0;
  if (bit / 8 + sizeof word <= bytes.size()) [[likely]] {
    word = load<uint64_t>(&bytes[bit / 8]);
  } else if (bit / 8 < bytes.size()) {
    std::memcpy(&word, &bytes[bit / 8], bytes.size() - bit / 8);
  }
  return word >> (bit % 8);
}

/// The place of the bit that follows the first `zeros` zeros.
uint64_t skip_zeros(std::string_view unary, uint64_t zeros) {
  if (zeros == 0) return 0;
  for (uint64_t bit = 0;; bit += 64) {
    uint64_t word = ~bits_from(unary, bit);
    if (const unsigned here = count_ones(word); here < zeros) {
      zeros -= here;
      continue;
    }
    while (--zeros > 0) word &= word - 1;
    return bit + std::countr_zero(word) + 1;
  }
}

}  // namespace

Fingerprints::Fingerprints(std::unique_ptr<MappedFile> file, std::string path)
    : bytes_(file->bytes()), file_(std::move(file)), path_(std::move(path)) {}

Result<std::shared_ptr<const Fingerprints>> Fingerprints::open(std::unique_ptr<MappedFile> file,
                                                               const std::string& path) {
  std::shared_ptr<Fingerprints> set(new Fingerprints(std::move(file), path));
  const std::string_view bytes = set->bytes_;
  ONESEEK_TRY(check_file_header(bytes, kFingerprintFile, path));
  std::string_view summary = bytes.substr(kFileHeaderBytes, kDirectoryOffset - kFileHeaderBytes);
  if (bytes.size() < kDirectoryOffset || !is_sealed(summary) || !take(summary, set->summary_) ||
      !set->summary_.valid()) {
    return damage(path, kFileHeaderBytes, "the summary fails its checksum");
  }
  const uint64_t blocks = set->summary_.blocks();
  const uint64_t directory_end = directory_entry_offset(blocks + 1);
  if (directory_end > bytes.size() || set->block_offset(0) != directory_end ||
      set->block_offset(blocks) != bytes.size()) {
    return damage(path, kDirectoryOffset, "the file is cut short, or its directory is damaged");
  }
  return set;
}

uint64_t Fingerprints::block_offset(uint64_t number) const {
  return load<uint64_t>(&bytes_[directory_entry_offset(number)]);
}

Result<Fingerprints::Block> Fingerprints::checked_block(uint64_t number) const {
  const uint64_t begin = block_offset(number);
  const uint64_t end = block_offset(number + 1);
  if (begin > end || end > bytes_.size() || end - begin < kChecksumBytes) {
    return damage_in(*file_, path_, directory_entry_offset(number), "a block is out of place");
  }
  std::string_view body = bytes_.substr(begin, end - begin - kChecksumBytes);
  Block block;
  if (fingerprint_block_checksum(begin, body) != load<uint32_t>(&bytes_[end - kChecksumBytes]) ||
      !take(body, block.values) ||
      body.size() != unary_bytes(block.values) + summary_.remainder_bytes(block.values)) {
    return damage_in(*file_, path_, begin, "a checksum fails");
  }
  block.unary = body.substr(0, unary_bytes(block.values));
  block.remainders = body.substr(block.unary.size());
  return block;
}

Result<bool> Fingerprints::contains(Position position) const {
  if (summary_.keys == 0) return false;
  const uint64_t value = summary_.value_of(position);
  const Result<Block> block = checked_block((value >> summary_.bits) / kCellsPerBlock);
  ONESEEK_TRY(block);
  const uint64_t cell = (value >> summary_.bits) % kCellsPerBlock;
  for (uint64_t bit = skip_zeros(block->unary, cell); bits_from(block->unary, bit) % 2 == 1;
       ++bit) {
    const uint64_t stored = bits_from(block->remainders, (bit - cell) * summary_.bits);
    if (summary_.remainder_of(stored) == summary_.remainder_of(value)) return true;
  }
  return false;
}

void Fingerprints::follow_lookup(Position position, const Copy& copy) const {
  if (summary_.keys == 0) return;
  const uint64_t number = (summary_.value_of(position) >> summary_.bits) / kCellsPerBlock;
  std::array<char, 8192> buffer;  // A block is about half of this, at the most bits.
  if (!copy(*file_, directory_entry_offset(number), 2 * sizeof(uint64_t), buffer.data())) return;
  const auto [begin, end] = load<std::array<uint64_t, 2>>(buffer.data());
  if (begin < end && end <= bytes_.size()) {
    copy(*file_, begin, std::min(end - begin, buffer.size()), buffer.data());
  }
}

Result<> Fingerprints::verify(const std::stop_token& stop) const {
  constexpr uint64_t kAheadBytes = uint64_t{4} << 20;
  file_->read_ahead(0, directory_entry_offset(summary_.blocks() + 1));
  uint64_t asked_up_to = 0;
  for (uint64_t number = 0; number < summary_.blocks(); ++number) {
    if (const uint64_t offset = block_offset(number); offset >= asked_up_to) {
      ONESEEK_TRY(check_stop(stop));
      file_->read_ahead(offset, 2 * kAheadBytes);
      asked_up_to = offset + kAheadBytes;
    }
    const Result<Block> block = checked_block(number);
    ONESEEK_TRY(block);
    if (skip_zeros(block->unary, kCellsPerBlock) != kCellsPerBlock + block->values) {
      return damage(path_, block_offset(number), "a block is malformed");
    }
  }
  return {};
}

}  // namespace oneseek::storage
