#include "client/cli/records/byte_input.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>

#include "client/cli/records/text.h"
#include "storage/snapshot/scratch_file.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

using namespace std::string_view_literals;

/// Its positions count from where the descriptor stood, which for standard input may be anywhere.
class FileStream final : public ByteStream {
 public:
  FileStream(int descriptor, std::string name) : descriptor_(descriptor), name_(std::move(name)) {
    if (struct stat status{}; ::fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode))
      start_ = ::lseek(descriptor, 0, SEEK_CUR);
  }
  FileStream(const FileStream&) = delete;
  ~FileStream() override { ::close(descriptor_); }

 private:
  Result<size_t> produce(char* out, size_t max_bytes) override {
    if (const ssize_t got = ::read(descriptor_, out, max_bytes); got >= 0) return got;
    if (errno == EINTR) return fail(ErrorCode::io, "interrupted");  // By Ctrl-C at the prompt.
    return fail(ErrorCode::io, fmt::format("cannot read {}: {}", name_, std::strerror(errno)));
  }

  std::optional<int64_t> reposition(int64_t offset, int whence) override {
    if (start_ < 0) return {};
    const off_t at = ::lseek(descriptor_, whence == SEEK_SET ? start_ + offset : offset, whence);
    return at < start_ ? std::nullopt : std::optional(at - start_);
  }

  int descriptor_;
  std::string name_;
  off_t start_ = -1;  ///< Negative unless it is a regular file.
};

/// A copy of all that is left of another stream.
class CopiedStream final : public ByteStream {
 public:
  Result<> fill_from(ByteStream& original) {
    for (std::string chunk(size_t{256} << 10, '\0');;) {
      const Result<size_t> got = original.read(chunk.data(), chunk.size());
      ONESEEK_TRY(got);
      if (*got == 0) return {};
      ONESEEK_TRY(file_.append({chunk.data(), *got}));
    }
  }

 private:
  Result<size_t> produce(char* out, size_t max_bytes) override {
    const size_t bytes = std::min(max_bytes, file_.size_bytes() - offset_);
    ONESEEK_TRY(file_.read(offset_, bytes, out));
    offset_ += bytes;
    return bytes;
  }
  std::optional<int64_t> reposition(int64_t offset, int whence) override {
    if (offset != 0 || whence != SEEK_SET) return std::nullopt;
    offset_ = 0;
    return 0;
  }

  storage::ScratchFile file_{storage::temporary_folder()};
  uint64_t offset_ = 0;
};

struct PackingMark {
  Packing packing;
  std::string_view bytes;
  size_t offset = 0;
};

// No text starts with any of these.
constexpr std::array kPackingMarks = {
    PackingMark{Packing::gzip, "\x1F\x8B"},
    PackingMark{Packing::bzip2, "1AY&SY", 4},
    PackingMark{Packing::bzip2, "\x17rE8P\x90", 4},  // Of an empty file.
    PackingMark{Packing::xz, "\xFD\x37zXZ"},
    PackingMark{Packing::lzma, "\x5D\0\0"sv},
    PackingMark{Packing::lzip, "LZIP\x01"},
    PackingMark{Packing::zstd, "\x28\xB5\x2F\xFD"},
    PackingMark{Packing::zstd, "P*M\x18"},  // From pzstd.
    PackingMark{Packing::lz4, "\x04\x22\x4D\x18"},
    PackingMark{Packing::lz4, "\x02\x21\x4C\x18"},
    PackingMark{Packing::compress, "\x1F\x9D"},
    PackingMark{Packing::zip, "PK\x03\x04"},
    PackingMark{Packing::seven_zip, "7z\xBC\xAF\x27\x1C"},
    PackingMark{Packing::tar, "ustar\0"sv, 257},
    PackingMark{Packing::tar, "ustar  \0"sv, 257}};

std::optional<Packing> packing_of(std::string_view start) {
  for (const auto& [packing, bytes, offset] : kPackingMarks) {
    if (start.size() > offset && start.substr(offset).starts_with(bytes) &&
        (packing != Packing::bzip2 || start.starts_with("BZh"))) {
      return packing;
    }
  }
  return std::nullopt;
}

/// Such an ending goes even if the file is plain: a browser may unpack what it downloads.
std::string without_packing_extensions(std::string name) {
  constexpr std::array kExtensions = {L".GZ"sv,   L".GZIP"sv, L".BGZ"sv, L".BZ2"sv,  L".XZ"sv,
                                      L".LZMA"sv, L".LZ"sv,   L".ZST"sv, L".ZSTD"sv, L".LZ4"sv,
                                      L".Z"sv,    L".ZIP"sv,  L".7Z"sv,  L".TAR"sv};
  for (size_t dot = 0; (dot = name.rfind('.')) != std::string::npos; name.resize(dot)) {
    if (std::ranges::count(kExtensions, fold_case(name.substr(dot))) == 0) break;
  }
  return name;
}

}  // namespace

Result<ByteInput> ByteInput::open(const std::string& path) {
  ByteInput input;
  input.name_ = path == "-" ? "standard input" : path;
  const int descriptor = path == "-" ? ::fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                     : ::open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) {
    const int cause = errno;
    return fail(cause == ENOENT ? ErrorCode::not_found : ErrorCode::io,
                fmt::format("cannot open {}: {}", input.name_, std::strerror(cause)));
  }
  input.layers_.push_back(std::make_unique<FileStream>(descriptor, input.name_));
  input.can_rewind_ = input.layers_[0]->seek(0, SEEK_CUR).has_value();
  ONESEEK_TRY(input.unpack());
  return input;
}

Result<> ByteInput::rewind() {
  layers_.resize(1);
  if (layers_[0]->seek(0, SEEK_SET)) return unpack();
  return fail(ErrorCode::io, fmt::format("cannot read {} a second time; save it to a file", name_));
}

Result<> ByteInput::keep_for_rewind() {
  if (can_rewind_) return {};
  auto copy = std::make_unique<CopiedStream>();
  ONESEEK_TRY(copy->fill_from(*layers_.back()));
  while (!layers_.empty()) layers_.pop_back();
  layers_.push_back(std::move(copy));
  can_rewind_ = true;
  return {};
}

Result<> ByteInput::unpack() {
  constexpr size_t kMarkedBytes = 512;
  constexpr size_t kMostPackings = 4;
  content_name_ = without_packing_extensions(name_);
  packing_.clear();
  for (;;) {
    const Result<std::string_view> start = peek(kMarkedBytes);
    ONESEEK_TRY(start);
    const std::optional<Packing> packing = packing_of(*start);
    if (!packing) return {};
    if (layers_.size() > kMostPackings) {
      return fail(ErrorCode::limit_exceeded,
                  fmt::format("{} is packed more than {} times; unpack it", name_, kMostPackings));
    }
    Result<Unpacked> unpacked = *packing == Packing::gzip
                                    ? unpack_gzip(*layers_.back(), name_)
                                    : unpack_with_libarchive(*layers_.back(), *packing, name_);
    ONESEEK_TRY(unpacked);
    layers_.push_back(std::move(unpacked->stream));
    if (!unpacked->member.empty()) content_name_ = without_packing_extensions(unpacked->member);
    packing_.append(packing_.empty() ? "" : " and ").append(name_of(*packing));
  }
}

}  // namespace oneseek::cli
