#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "oneseek/result.h"

namespace oneseek::storage {

/// Memory that lives on disk: a file with no name, so it vanishes with the process however that
/// ends. Nothing in it is ever durable, which is why it is no part of FileSystem.
class ScratchFile {
 public:
  /// The file is made in `folder` when it is first written.
  explicit ScratchFile(std::string folder);
  ScratchFile(const ScratchFile&) = delete;
  ~ScratchFile();

  [[nodiscard]] Result<> append(std::string_view bytes);
  [[nodiscard]] uint64_t size_bytes() const { return written_bytes_ + buffer_.size(); }
  [[nodiscard]] Result<> read(uint64_t offset, size_t size_bytes, char* out);
  /// Gives back the disk space of a range that will not be read again, where the system can.
  void discard(uint64_t offset, uint64_t size_bytes) const;

 private:
  [[nodiscard]] Result<> flush();
  [[nodiscard]] Result<> write(std::string_view bytes);
  [[nodiscard]] tl::unexpected<Error> failure(const char* verb, int cause) const;

  std::string folder_;
  int descriptor_ = -1;
  std::string buffer_;
  uint64_t written_bytes_ = 0;
};

/// What TMPDIR names, or else /tmp.
[[nodiscard]] std::string temporary_folder();

}  // namespace oneseek::storage
