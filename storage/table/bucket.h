#pragma once

#include <string_view>

#include "storage/format/checksum.h"
#include "storage/hash/key_hasher.h"

namespace oneseek::storage {

/// The second level of FKS: b distinct positions in b² slots with no collision.
///
///   | b 1 | function 1 | bitmap of b² slots | starts of slots 2..b, 2 each | CRC32C 4 | records |
///
/// Only slots in use take space, and a slot's rank in the bitmap is its number. A slot holds one
/// record, or several if their keys share a digest. Starts count from the first record.
class Bucket {
 public:
  [[nodiscard]] static constexpr size_t bitmap_bytes(size_t size) { return (size * size + 7) / 8; }
  [[nodiscard]] static constexpr size_t header_bytes(size_t size) {
    return 2 + bitmap_bytes(size) + 2 * (size - 1) + kChecksumBytes;
  }

  /// False if the header is damaged. `bytes` must not be empty.
  [[nodiscard]] bool parse(std::string_view bytes) {
    size_ = static_cast<uint8_t>(bytes[0]);
    if (size_ == 0) return false;
    const size_t header_size = header_bytes(size_);
    // With a record after the header, the bitmap can be loaded by whole words.
    if (header_size + kSmallestRecordBytes > bytes.size()) return false;
    header_ = bytes.data();
    records_ = {bytes.data() + header_size, bytes.size() - header_size};
    return is_sealed({bytes.data(), header_size});
  }

  [[nodiscard]] size_t function() const { return static_cast<uint8_t>(header_[1]); }
  [[nodiscard]] std::string_view records() const { return records_; }

  /// The records in the slot that `function` gives this position. Empty if it is not in use.
  [[nodiscard]] std::string_view slot_of(Position position,
                                         const MultiplyAddShift& function) const {
    size_t slot = function.bucket(position, size_ * size_);
    const char* bitmap = header_ + 2;
    size_t rank = 0;
    for (; slot >= 64; slot -= 64, bitmap += 8) rank += count_ones(load<uint64_t>(bitmap));
    const uint64_t up_to_slot = load<uint64_t>(bitmap) << (63 - slot);
    if (up_to_slot >> 63 == 0) return {};
    rank += count_ones(up_to_slot) - 1;
    if (rank >= size_) return {};

    // Both loads stay within the header, so that no unpredictable branch has to guard them.
    const char* starts = header_ + 2 + bitmap_bytes(size_) + 2 * rank;
    const size_t before = load<uint16_t>(starts - 2);
    const size_t after = load<uint16_t>(starts);
    const size_t begin = rank == 0 ? 0 : before;
    const size_t end = rank + 1 == size_ ? records_.size() : after;
    if (begin > end || end > records_.size()) return {};
    return {records_.data() + begin, end - begin};
  }

 private:
  static constexpr size_t kSmallestRecordBytes = 2 + kChecksumBytes;

  const char* header_ = nullptr;
  size_t size_ = 0;
  std::string_view records_;
};

}  // namespace oneseek::storage
