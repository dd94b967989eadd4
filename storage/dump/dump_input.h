#pragma once

#include "storage/dump/dump_reader.h"

namespace oneseek::storage {

/// The numbers and strings of a dump, with a running checksum. It keeps its first error, and from
/// then on gives zeros and empty strings, so a loop that a count drives must also ask `ok`. No
/// length is believed: memory grows only as bytes arrive.
class DumpInput {
 public:
  explicit DumpInput(DumpSource source) : source_(std::move(source)) {}

  [[nodiscard]] bool ok() const { return status_.has_value(); }
  [[nodiscard]] const Result<>& status() const { return status_; }
  /// Keeps the error of `outcome`, if that is the first.
  void note(const Result<>& outcome);
  /// Fails with `damaged` unless `holds`. `flaw` says what is wrong otherwise.
  bool require(bool holds, std::string_view flaw) {
    if (!holds) reject(flaw);
    return holds;
  }
  void reject(std::string_view flaw);

  template <Storable T>
  T number() {
    T value{};
    if (!take(rest_, value)) {
      std::string bytes;
      read(sizeof value, &bytes);
      if (ok()) value = load<T>(bytes.data());
    }
    return value;
  }
  uint64_t length() { return length_from(number<uint8_t>()); }
  /// Appends that many bytes to `to`, or with null passes over them.
  void read(uint64_t size_bytes, std::string* to);
  /// False, having passed over it, if the string is longer than `max_bytes`.
  [[nodiscard]] bool string(std::string& to, size_t max_bytes);

  void skip_lengths(uint64_t count);
  void skip_string();

  /// Of all that has been read.
  [[nodiscard]] uint64_t checksum() const;
  [[nodiscard]] size_t unread_bytes() const { return rest_.size(); }

 private:
  uint64_t length_from(uint8_t first);
  [[nodiscard]] bool decompress(std::string& to, size_t max_bytes);
  void refill();
  [[nodiscard]] uint64_t offset() const { return earlier_bytes_ + chunk_.size() - rest_.size(); }

  DumpSource source_;
  std::string_view chunk_;  ///< What the source gave last.
  std::string_view rest_;   ///< The end of that.
  uint64_t earlier_bytes_ = 0;
  uint64_t earlier_checksum_ = 0;
  std::string compressed_;
  Result<> status_;
};

}  // namespace oneseek::storage
