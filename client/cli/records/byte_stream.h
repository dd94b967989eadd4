#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "oneseek/result.h"

namespace oneseek::cli {

/// One layer of an input: the file itself, or what unpacking the layer below gives.
class ByteStream {
 public:
  virtual ~ByteStream() = default;

  /// The next `bytes`, or all that are left. `read` will still give them.
  [[nodiscard]] Result<std::string_view> peek(size_t bytes);
  /// Zero at the end.
  [[nodiscard]] Result<size_t> read(char* out, size_t max_bytes);
  /// As lseek. Nothing, and no move, unless the stream is a regular file.
  std::optional<int64_t> seek(int64_t offset, int whence);

 private:
  [[nodiscard]] virtual Result<size_t> produce(char* out, size_t max_bytes) = 0;
  virtual std::optional<int64_t> reposition(int64_t /*offset*/, int /*whence*/) { return {}; }

  std::string peeked_;
  size_t peeked_from_ = 0;
  bool ended_ = false;
};

/// A way to compress a file, or to put it in an archive.
enum class Packing { gzip, bzip2, xz, lzma, lzip, zstd, lz4, compress, zip, seven_zip, tar };

[[nodiscard]] std::string_view name_of(Packing packing);

struct Unpacked {
  std::unique_ptr<ByteStream> stream;
  std::string member;  ///< The name of an archive's one file.
};

// Each of these reads from `packed`, which must outlive it. `name` is for messages.

[[nodiscard]] Result<Unpacked> unpack_gzip(ByteStream& packed, const std::string& name);
[[nodiscard]] Result<Unpacked> unpack_with_libarchive(ByteStream& packed, Packing packing,
                                                      const std::string& name);

/// `state` is such as "cut short".
[[nodiscard]] tl::unexpected<Error> broken_input(std::string_view name, std::string_view state,
                                                 Packing packing, std::string_view cause);

}  // namespace oneseek::cli
