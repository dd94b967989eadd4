// libarchive reads gzip too, but never checks its checksum, and so would pass damaged rows on.

#include <zlib.h>

#include <algorithm>
#include <array>

#include "client/cli/records/byte_stream.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

/// Several members are one text, as `cat a.gz b.gz` and bgzip make them.
class GzipStream final : public ByteStream {
 public:
  GzipStream(ByteStream& packed, std::string name) : packed_(packed), name_(std::move(name)) {}
  GzipStream(const GzipStream&) = delete;
  ~GzipStream() override { inflateEnd(&inflater_); }

  [[nodiscard]] bool start() {
    constexpr int kGzipWrapper = 16;
    return inflateInit2(&inflater_, MAX_WBITS + kGzipWrapper) == Z_OK;
  }

 private:
  Result<size_t> produce(char* out, size_t max_bytes) override {
    const auto room = static_cast<uInt>(std::min<size_t>(max_bytes, UINT32_MAX));
    inflater_.next_out = reinterpret_cast<Bytef*>(out);
    inflater_.avail_out = room;
    while (inflater_.avail_out == room) {
      if (inflater_.avail_in == 0) {
        const Result<size_t> got = packed_.read(chunk_.data(), chunk_.size());
        ONESEEK_TRY(got);
        if (*got == 0 && !in_member_) break;
        if (*got == 0) return broken_input(name_, "cut short", Packing::gzip, "its end is missing");
        inflater_.next_in = reinterpret_cast<Bytef*>(chunk_.data());
        inflater_.avail_in = static_cast<uInt>(*got);
      }
      if (!in_member_ && *inflater_.next_in == 0) {  // Padding, up to the size of a block.
        ++inflater_.next_in;
        --inflater_.avail_in;
        continue;
      }
      const int status = inflate(&inflater_, Z_NO_FLUSH);
      if (status != Z_OK && status != Z_STREAM_END) {
        return broken_input(name_, "damaged", Packing::gzip,
                            inflater_.msg != nullptr ? inflater_.msg : zError(status));
      }
      in_member_ = status == Z_OK;
      if (!in_member_) inflateReset(&inflater_);
    }
    return room - inflater_.avail_out;
  }

  ByteStream& packed_;
  std::string name_;
  z_stream inflater_{};
  bool in_member_ = false;
  std::array<char, size_t{64} << 10> chunk_{};
};

}  // namespace

Result<Unpacked> unpack_gzip(ByteStream& packed, const std::string& name) {
  auto stream = std::make_unique<GzipStream>(packed, name);
  if (!stream->start()) return fail(ErrorCode::limit_exceeded, "no memory to unpack " + name);
  return Unpacked{.stream = std::move(stream)};
}

}  // namespace oneseek::cli
