#include "storage/dump/dump_input.h"

#include <fmt/format.h>

#include "storage/dump/dump_format.h"

extern "C" {
#include <lzf.h>
}

namespace oneseek::storage {

void DumpInput::note(const Result<>& outcome) {
  if (outcome || !ok()) return;
  status_ = outcome;
  chunk_ = rest_ = {};
}

void DumpInput::reject(std::string_view flaw) {
  if (!ok()) return;
  note(fail(ErrorCode::damaged,
            fmt::format("the dump is damaged before byte {}: {}; copy it again, or save a new one",
                        offset(), flaw)));
}

void DumpInput::refill() {
  earlier_checksum_ = checksum();
  earlier_bytes_ = offset();
  const Result<std::string_view> next = source_();
  chunk_ = rest_ = next.value_or(std::string_view());
  if (!next) return note(fail(next.error()));
  if (!next->empty()) return;
  note(fail(ErrorCode::damaged,
            fmt::format("the dump is cut short after {} bytes; copy it again once it is written "
                        "to its end",
                        offset())));
}

uint64_t DumpInput::checksum() const {
  return dump_checksum(earlier_checksum_, chunk_.substr(0, chunk_.size() - rest_.size()));
}

void DumpInput::read(uint64_t size_bytes, std::string* to) {
  while (size_bytes > 0 && ok()) {
    if (rest_.empty()) refill();
    const std::string_view some = rest_.substr(0, size_bytes);
    if (to != nullptr) to->append(some);
    rest_.remove_prefix(some.size());
    size_bytes -= some.size();
  }
}

uint64_t DumpInput::length_from(uint8_t first) {
  if (first < kLengthOf14Bits) return first;
  if (first < kLengthOf32Bits) return (first & 0x3fU) << 8 | number<uint8_t>();
  if (first == kLengthOf32Bits) return __builtin_bswap32(number<uint32_t>());
  require(first == kLengthOf64Bits, "a length is malformed");
  return __builtin_bswap64(number<uint64_t>());
}

bool DumpInput::string(std::string& to, size_t max_bytes) {
  to.clear();
  const auto first = number<uint8_t>();
  if (first == kCompressedString) return decompress(to, max_bytes);
  if (first >= kStringOfInt8 && first <= kStringOfInt32) {
    const fmt::format_int digits(first == kStringOfInt8    ? number<int8_t>()
                                 : first == kStringOfInt16 ? number<int16_t>()
                                                           : number<int32_t>());
    to.append(digits.data(), digits.size());
    return true;
  }
  const uint64_t size_bytes = length_from(first);
  read(size_bytes, size_bytes <= max_bytes ? &to : nullptr);
  return size_bytes <= max_bytes;
}

bool DumpInput::decompress(std::string& to, size_t max_bytes) {
  // In LZF three bytes stand for at most 264, and two for at least one.
  constexpr uint64_t kBestRatio = 88;
  const uint64_t stored_bytes = length();
  const uint64_t size_bytes = length();
  require(stored_bytes > 0 && size_bytes > 0 && size_bytes / kBestRatio <= stored_bytes &&
              stored_bytes / 2 <= size_bytes,
          "a compressed string has an impossible length");
  compressed_.clear();
  read(stored_bytes, size_bytes <= max_bytes ? &compressed_ : nullptr);
  if (!ok() || size_bytes > max_bytes) return false;
  to.resize(size_bytes);
  return require(lzf_decompress(compressed_.data(), static_cast<unsigned>(stored_bytes), to.data(),
                                static_cast<unsigned>(size_bytes)) == size_bytes,
                 "a compressed string is malformed");
}

void DumpInput::skip_lengths(uint64_t count) {
  for (; count > 0 && ok(); --count) length();
}

void DumpInput::skip_string() {
  std::string digits;
  (void)string(digits, 0);
}

}  // namespace oneseek::storage
