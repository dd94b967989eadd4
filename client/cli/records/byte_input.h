#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "client/cli/records/byte_stream.h"
#include "oneseek/result.h"

namespace oneseek::cli {

/// The bytes of a file or of standard input, unpacked if their content shows that they are
/// compressed, or an archive of one file. Packed data that is cut short or damaged gives an error
/// in place of the end, so a reader must read to the end before it trusts what it has.
class ByteInput {
 public:
  /// `-` is standard input.
  [[nodiscard]] static Result<ByteInput> open(const std::string& path);

  /// The next `bytes`, or all that are left, until the next call. `read` will still give them.
  [[nodiscard]] Result<std::string_view> peek(size_t bytes) { return layers_.back()->peek(bytes); }
  /// Zero at the end.
  [[nodiscard]] Result<size_t> read(char* out, size_t max_bytes) {
    return layers_.back()->read(out, max_bytes);
  }

  /// Whether it is a regular file, and so can be read a second time.
  [[nodiscard]] bool can_rewind() const { return can_rewind_; }
  [[nodiscard]] Result<> rewind();
  /// Lets any input rewind: a pipe is first copied to a temporary file. Call it before `read`.
  [[nodiscard]] Result<> keep_for_rewind();

  /// For messages.
  [[nodiscard]] const std::string& name() const { return name_; }
  /// The file's name once unpacked: `a.csv` for `a.csv.gz`, or for an archive that holds `a.csv`.
  [[nodiscard]] const std::string& content_name() const { return content_name_; }
  /// Such as "gzip" or "xz and tar". Empty for a plain file.
  [[nodiscard]] const std::string& packing() const { return packing_; }

 private:
  ByteInput() = default;
  [[nodiscard]] Result<> unpack();

  std::string name_;
  std::string content_name_;
  std::string packing_;
  bool can_rewind_ = false;
  std::vector<std::unique_ptr<ByteStream>> layers_;  ///< The file first. Each reads the one before.
};

}  // namespace oneseek::cli
