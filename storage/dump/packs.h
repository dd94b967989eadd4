#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace oneseek::storage {

// A pack is a string that holds a few elements, as Redis lays them out in its memory.
//
//   listpack:  | bytes u32 | count u16 | for each: form and data, then their size | 0xff |
//   ziplist:   | bytes u32 | last u32 | count u16 | for each: the size before, form, data | 0xff |
//   intset:    | width u32 | count u32 | integers |
//   zipmap:    | count u8 | for each: size, field, size, spare u8, value, spare bytes | 0xff |

enum class Pack { listpack, ziplist, intset, zipmap };

/// Bytes of a pack, or an integer that stands for its decimal text.
class PackedElement {
 public:
  PackedElement() = default;
  explicit PackedElement(std::string_view bytes) : bytes_(bytes) {}
  explicit PackedElement(int64_t integer);

  /// It lasts as long as both this and the pack.
  [[nodiscard]] std::string_view text() const {
    return digit_count_ == 0 ? bytes_ : std::string_view(digits_.data(), digit_count_);
  }

 private:
  std::string_view bytes_;
  std::array<char, 20> digits_{};
  uint8_t digit_count_ = 0;
};

/// Takes a pack apart, trusting none of it. Once it has met a flaw, it gives only empty elements.
class PackReader {
 public:
  PackReader(Pack kind, std::string_view bytes);

  /// Also true after a flaw.
  [[nodiscard]] bool at_end() const { return flawed_ || rest_.empty(); }
  /// To ask at the end is a flaw.
  PackedElement next();
  int64_t next_integer();
  [[nodiscard]] bool flawed() const { return flawed_; }
  /// Whether all of it has been read, and agreed with its header.
  [[nodiscard]] bool whole() const {
    return !flawed_ && rest_.empty() && stated_count_.value_or(count_) == count_;
  }

 private:
  template <typename T>
  T number();
  int64_t signed_number(size_t size_bytes);
  std::string_view bytes(uint64_t size_bytes);
  PackedElement listpack_data();
  PackedElement next_of_listpack();
  PackedElement next_of_ziplist();
  PackedElement next_of_zipmap();

  Pack kind_;
  std::string_view rest_;  ///< Without the end mark.
  std::optional<uint64_t> stated_count_;
  uint64_t count_ = 0;
  uint32_t width_bytes_ = 0;  ///< Of an intset's integers.
  bool flawed_ = false;
};

/// For under 65,535 elements, the header has their count.
class ListpackWriter {
 public:
  void add(std::string_view bytes);
  void add(int64_t integer);
  /// The elements of `other` follow those of this one.
  void add_all(const ListpackWriter& other);
  [[nodiscard]] std::string finish() const;

 private:
  void end_element(size_t start);

  std::string elements_;
  uint64_t count_ = 0;
};

}  // namespace oneseek::storage
