#pragma once

#include "storage/dump/dump_format.h"
#include "storage/dump/dump_writer.h"
#include "storage/format/bytes.h"

namespace oneseek::storage {

/// Writes the numbers and strings of a dump, with a running checksum. It keeps the sink's first
/// error, and from then on drops what it is given.
class DumpOutput {
 public:
  explicit DumpOutput(DumpSink sink) : sink_(std::move(sink)) {}

  [[nodiscard]] const Result<>& status() const { return status_; }
  /// What a visitor of elements returns.
  [[nodiscard]] Result<bool> go_on() const {
    return status_.map([] { return true; });
  }

  template <Storable T>
  void number(T value) {
    bytes(bytes_of(&value));
  }

  void length(uint64_t value) {
    if (value < 64) return number(static_cast<uint8_t>(value));
    if (value < 16384)
      return number(__builtin_bswap16(static_cast<uint16_t>(kLengthOf14Bits << 8 | value)));
    number(value > UINT32_MAX ? kLengthOf64Bits : kLengthOf32Bits);
    value > UINT32_MAX ? number(__builtin_bswap64(value))
                       : number(__builtin_bswap32(static_cast<uint32_t>(value)));
  }

  void string(std::string_view text) {
    length(text.size());
    bytes(text);
  }

  void bytes(std::string_view some) {
    constexpr size_t kBufferBytes = size_t{256} << 10;
    if (buffer_.size() + some.size() > kBufferBytes) flush();
    some.size() > kBufferBytes ? send(some) : void(buffer_.append(some));
  }

  /// Calls the sink, even with nothing for it.
  void flush() {
    send(buffer_);
    buffer_.clear();
  }

  /// Ends with the checksum.
  [[nodiscard]] Result<> finish() {
    number(dump_checksum(checksum_, buffer_));
    flush();
    return status_;
  }

 private:
  void send(std::string_view some) {
    checksum_ = dump_checksum(checksum_, some);
    if (status_) status_ = sink_(some);
  }

  DumpSink sink_;
  std::string buffer_;
  uint64_t checksum_ = 0;  ///< Of all before the buffer.
  Result<> status_;
};

}  // namespace oneseek::storage
