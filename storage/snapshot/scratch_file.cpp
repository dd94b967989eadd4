#include "storage/snapshot/scratch_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>

#include "storage/system/failure.h"
#include "storage/system/invariant.h"

namespace oneseek::storage {

std::string temporary_folder() {
  const char* const named = std::getenv("TMPDIR");
  return named != nullptr && *named != '\0' ? named : "/tmp";
}

ScratchFile::ScratchFile(std::string folder) : folder_(std::move(folder)) {}

ScratchFile::~ScratchFile() {
  if (descriptor_ >= 0) close(descriptor_);
}

Result<> ScratchFile::append(std::string_view bytes) {
  constexpr size_t kBufferBytes = size_t{512} << 10;
  if (buffer_.size() + bytes.size() > kBufferBytes) ONESEEK_TRY(flush());
  if (bytes.size() > kBufferBytes) return write(bytes);
  buffer_.append(bytes);
  return {};
}

Result<> ScratchFile::flush() {
  ONESEEK_TRY(write(buffer_));
  buffer_.clear();
  return {};
}

Result<> ScratchFile::write(std::string_view bytes) {
  if (descriptor_ < 0) {
    // Not O_TMPFILE, which network file systems lack.
    std::string path = folder_ + "/.oneseek-scratch-XXXXXX";
    descriptor_ = mkostemp(path.data(), O_CLOEXEC);
    if (descriptor_ < 0 || unlink(path.c_str()) != 0) return failure("create", errno);
  }
  while (!bytes.empty()) {
    const ssize_t written = ::write(descriptor_, bytes.data(), bytes.size());
    if (written < 0 && errno == EINTR) continue;
    if (written <= 0) return failure("write", written < 0 ? errno : ENOSPC);
    written_bytes_ += written;
    bytes.remove_prefix(written);
  }
  return {};
}

Result<> ScratchFile::read(uint64_t offset, size_t size_bytes, char* out) {
  if (offset + size_bytes > written_bytes_) ONESEEK_TRY(flush());
  while (size_bytes > 0) {
    const ssize_t got = pread(descriptor_, out, size_bytes, static_cast<off_t>(offset));
    if (got < 0 && errno == EINTR) continue;
    if (got <= 0) return failure("read", got < 0 ? errno : EIO);
    offset += got;
    out += got;
    size_bytes -= got;
  }
  return {};
}

void ScratchFile::discard(uint64_t offset, uint64_t size_bytes) const {
  fallocate(descriptor_, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, static_cast<off_t>(offset),
            static_cast<off_t>(size_bytes));
}

tl::unexpected<Error> ScratchFile::failure(const char* verb, int cause) const {
  return system_failure(verb, "a temporary file in " + folder_, cause);
}

}  // namespace oneseek::storage
