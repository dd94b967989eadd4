#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "storage/record.h"
#include "storage/table/layout.h"

namespace oneseek::storage {

/// Room for any value that a table may have compressed.
using ValueBuffer = std::array<char, kMaxInlineBytes>;

/// Text that a table's compressed values refer to. Each value is an LZ4 block of its own, so a
/// lookup expands nothing but its answer.
///
///   stored:  | "ONESEEKD" | space 4 | size of the block 4 | the text as an LZ4 block | CRC32C 4 |
class Dictionary {
 public:
  /// As far as LZ4 can refer back.
  static constexpr size_t kMaxBytes = 64 << 10;

  Dictionary() = default;
  Dictionary(Space space, std::string text) : space_(space), text_(std::move(text)) {}

  /// Consumes a stored dictionary, if `bytes` starts with one that is intact.
  [[nodiscard]] static std::optional<Dictionary> take_from(std::string_view& bytes);
  [[nodiscard]] std::string stored() const;

  [[nodiscard]] Space space() const { return space_; }
  [[nodiscard]] const std::string& text() const { return text_; }
  bool operator==(const Dictionary&) const = default;

  /// Makes a compressed record a plain one, whose value is in `out`. False if it is malformed.
  [[nodiscard]] bool expand(Record& record, char* out) const;

 private:
  Space space_ = 0;
  std::string text_;
};

/// Compresses the small strings of one table, if that pays. The first values become the dictionary:
/// they come in the order of their hashes, and so are a fair sample. The next few are a trial.
class Compressor {
 public:
  /// With a size of 0 it compresses nothing.
  explicit Compressor(size_t dictionary_bytes);
  Compressor(Compressor&&) noexcept;
  Compressor& operator=(Compressor&&) noexcept;
  ~Compressor();

  /// The record as it should be stored, if that is compressed. It lasts until the next call.
  [[nodiscard]] const Record* compress(const Record& record) {
    return phase_ == Phase::declined ? nullptr : consider(record);
  }
  /// Null until the trial has succeeded.
  [[nodiscard]] const Dictionary* dictionary() const;

 private:
  enum class Phase { sampling, trying, compressing, declined };
  struct State;

  [[nodiscard]] const Record* consider(const Record& record);
  /// The value's size if it does not shrink enough.
  [[nodiscard]] size_t shrink(std::string_view value);

  Phase phase_;
  size_t dictionary_bytes_;
  std::string sample_;
  std::unique_ptr<State> state_;  ///< From the end of the sampling on.
};

}  // namespace oneseek::storage
