#include "client/cli/records/byte_stream.h"

#include <fmt/format.h>

#include <array>
#include <cstdio>

#include "storage/system/invariant.h"

namespace oneseek::cli {

Result<std::string_view> ByteStream::peek(size_t bytes) {
  peeked_.erase(0, std::exchange(peeked_from_, 0));
  while (peeked_.size() < bytes && !ended_) {
    const size_t held = peeked_.size();
    peeked_.resize(bytes);
    const Result<size_t> got = produce(peeked_.data() + held, bytes - held);
    peeked_.resize(held + got.value_or(0));
    ONESEEK_TRY(got);
    ended_ = *got == 0;
  }
  return std::string_view(peeked_).substr(0, bytes);
}

Result<size_t> ByteStream::read(char* out, size_t max_bytes) {
  if (peeked_from_ < peeked_.size()) {
    const size_t bytes = peeked_.copy(out, max_bytes, peeked_from_);
    peeked_from_ += bytes;
    return bytes;
  }
  if (ended_ || max_bytes == 0) return 0;
  Result<size_t> got = produce(out, max_bytes);
  ended_ = got && *got == 0;
  return got;
}

std::optional<int64_t> ByteStream::seek(int64_t offset, int whence) {
  if (whence == SEEK_CUR) offset -= static_cast<int64_t>(peeked_.size() - peeked_from_);
  const std::optional<int64_t> position = reposition(offset, whence);
  if (position) {
    peeked_from_ = peeked_.size();
    ended_ = false;
  }
  return position;
}

std::string_view name_of(Packing packing) {
  constexpr std::array kNames = {"gzip", "bzip2",    "xz",  "lzma", "lzip", "zstd",
                                 "lz4",  "compress", "zip", "7z",   "tar"};
  return kNames[static_cast<size_t>(packing)];
}

tl::unexpected<Error> broken_input(std::string_view name, std::string_view state, Packing packing,
                                   std::string_view cause) {
  return fail(ErrorCode::invalid_argument,
              fmt::format("{} is {} ({}: {}); copy or download it again", name, state,
                          name_of(packing), cause));
}

}  // namespace oneseek::cli
