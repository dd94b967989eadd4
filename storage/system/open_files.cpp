#include "storage/system/open_files.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/uio.h>

#include <algorithm>
#include <atomic>
#include <mutex>
#include <optional>

#include "storage/system/invariant.h"
#include "storage/system/mapping_guard.h"
#include "storage/system/residency.h"

namespace oneseek::storage {
namespace {

/// Maps a whole file anywhere, or else over its own mapping at `place`. Null after a failure.
const char* map_for_lookups(int descriptor, size_t size_bytes, const char* place = nullptr) {
  void* memory = mmap(const_cast<char*>(place), size_bytes, PROT_READ,
                      MAP_SHARED | (place == nullptr ? 0 : MAP_FIXED), descriptor, 0);
  if (memory == MAP_FAILED) return nullptr;
  // A lookup needs one page, not its neighbours.
  madvise(memory, size_bytes, MADV_RANDOM);
  posix_fadvise(descriptor, 0, 0, POSIX_FADV_RANDOM);
  return static_cast<const char*>(memory);
}

class SystemWritableFile final : public WritableFile {
 public:
  explicit SystemWritableFile(Descriptor file) : file_(std::move(file)) {}

  Result<> write(uint64_t offset, std::string_view bytes) override {
    while (!bytes.empty()) {
      const ssize_t written = uninterrupted(
          [&] { return pwrite(file_.fd, bytes.data(), bytes.size(), static_cast<off_t>(offset)); });
      if (written <= 0) return system_failure("write", file_.path, written < 0 ? errno : ENOSPC);
      offset += written;
      bytes.remove_prefix(written);
    }
    return {};
  }

  Result<> allocate(uint64_t size_bytes) override {
    int cause = EINTR;
    while (cause == EINTR) cause = posix_fallocate(file_.fd, 0, static_cast<off_t>(size_bytes));
    if (cause != 0) return system_failure("grow", file_.path, cause);
    return {};
  }

  Result<> write_back() override {
    // This waits only for pages that are on their way already, and then starts the others.
    if (sync_file_range(file_.fd, 0, 0, SYNC_FILE_RANGE_WAIT_BEFORE | SYNC_FILE_RANGE_WRITE) == 0) {
      return {};
    }
    // Some sandboxes lack the call. Any other error has been consumed, and no sync will repeat it.
    if (errno == ENOSYS || errno == EPERM || errno == EOPNOTSUPP) return {};
    return system_failure("write", file_.path);
  }

  Result<> sync() override {
    if (fdatasync(file_.fd) != 0) return system_failure("sync", file_.path);
    return {};
  }

  Result<> write_synced(uint64_t offset, std::string_view bytes) override {
    const iovec range{const_cast<char*>(bytes.data()), bytes.size()};
    const ssize_t written = pwritev2(file_.fd, &range, 1, static_cast<off_t>(offset), RWF_DSYNC);
    if (std::cmp_equal(written, bytes.size())) return {};
    // Any other error has been consumed, and no sync will repeat it.
    if (written < 0 && errno != EINTR && errno != ENOSYS && errno != EOPNOTSUPP && errno != EPERM) {
      return system_failure("sync", file_.path);
    }
    ONESEEK_TRY(write(offset, bytes));
    return sync();
  }

 private:
  Descriptor file_;
};

class SystemMappedFile final : public MappedFile {
 public:
  SystemMappedFile(Descriptor file, std::string_view bytes)
      : file_(std::move(file)), bytes_(bytes) {
    if (!bytes.empty()) guard_.emplace(bytes);
  }
  ~SystemMappedFile() override {
    guard_.reset();
    if (!bytes_.empty()) munmap(const_cast<char*>(bytes_.data()), bytes_.size());
  }

  std::string_view bytes() const override { return bytes_; }

  Result<> read(uint64_t offset, uint64_t size_bytes, char* out) const override {
    for (uint64_t done = 0; done < size_bytes;) {
      const ssize_t got = uninterrupted([&] {
        return pread(file_.fd, out + done, size_bytes - done, static_cast<off_t>(offset + done));
      });
      if (got < 0) return system_failure("read", file_.path);
      if (got == 0) return fail(ErrorCode::damaged, file_.path + " is cut short");
      done += got;
    }
    if (needs_residency_ && offset < bytes_.size()) {
      residency().note_read(bytes_.substr(offset, size_bytes));
    }
    return {};
  }

  bool read_if_cached(uint64_t offset, uint64_t size_bytes, char* out) const override {
    if (!needs_residency_) {
      const iovec range{out, size_bytes};
      const ssize_t got = preadv2(file_.fd, &range, 1, static_cast<off_t>(offset), RWF_NOWAIT);
      if (got >= 0 || errno == EAGAIN || errno == EIO) return std::cmp_equal(got, size_bytes);
      needs_residency_ = true;
    }
    if (!residency().holds(bytes_.substr(offset, size_bytes))) {
      read_ahead(offset, size_bytes);
      return false;
    }
    bytes_.copy(out, size_bytes, offset);
    return true;
  }

  void read_ahead(uint64_t offset, uint64_t size_bytes) const override {
    // Linux cuts each request down to the device's read-ahead window, 128 KiB by default.
    constexpr uint64_t kStepBytes = 128 << 10;
    for (uint64_t done = 0; done < size_bytes; done += kStepBytes) {
      posix_fadvise(file_.fd, static_cast<off_t>(offset + done),
                    static_cast<off_t>(std::min(kStepBytes, size_bytes - done)),
                    POSIX_FADV_WILLNEED);
    }
  }

  bool retry_unreadable_pages() const override {
    if (!guard_ || !guard_->take_failure()) return false;
    if (map_for_lookups(file_.fd, bytes_.size(), bytes_.data()) == nullptr) guard_->note_failure();
    return true;
  }

  Result<FileId> id() const override { return file_.status().map(id_of); }

  Direct direct() const override {
    std::call_once(direct_opened_, [this] { open_direct(); });
    return direct_file_ ? Direct{direct_file_->fd, alignment_bytes_} : Direct{};
  }

 private:
  void open_direct() const {
    // By now the file may have another name, or none.
    const std::string link = "/proc/self/fd/" + std::to_string(file_.fd);
    const int descriptor = open(link.c_str(), O_RDONLY | O_DIRECT | O_CLOEXEC);
    if (descriptor < 0) return;
    direct_file_.emplace(descriptor, file_.path);
#ifdef STATX_DIOALIGN
    struct statx status{};
    if (statx(descriptor, "", AT_EMPTY_PATH, STATX_DIOALIGN, &status) == 0 &&
        (status.stx_mask & STATX_DIOALIGN) != 0) {
      // With 0, the file system takes the flag and reads through the page cache all the same.
      if (status.stx_dio_offset_align == 0) direct_file_.reset();
      alignment_bytes_ = status.stx_dio_offset_align;
    }
#endif
  }

  const Residency& residency() const {
    std::call_once(residency_made_, [this] { residency_.emplace(file_.fd); });
    return *residency_;
  }

  Descriptor file_;
  std::string_view bytes_;
  std::optional<MappingGuard> guard_;
  /// The file system has refused a read that cannot wait.
  mutable std::atomic<bool> needs_residency_ = false;
  mutable std::once_flag residency_made_;
  mutable std::optional<Residency> residency_;
  mutable std::once_flag direct_opened_;
  mutable std::optional<Descriptor> direct_file_;
  mutable size_t alignment_bytes_ = 4096;  ///< Unless the system knows a smaller one.
};

}  // namespace

std::unique_ptr<WritableFile> writable_file(Descriptor file) {
  return std::make_unique<SystemWritableFile>(std::move(file));
}

Result<std::unique_ptr<MappedFile>> mapped_file(Descriptor file) {
  const auto status = file.status();
  ONESEEK_TRY(status);
  if (!S_ISREG(status->st_mode)) {
    return fail(ErrorCode::invalid_argument, file.path + " is not a regular file");
  }
  std::string_view bytes;
  if (const auto size_bytes = static_cast<size_t>(status->st_size); size_bytes > 0) {
    const char* memory = map_for_lookups(file.fd, size_bytes);
    if (memory == nullptr) return system_failure("map", file.path);
    bytes = {memory, size_bytes};
  }
  return std::make_unique<SystemMappedFile>(std::move(file), bytes);
}

}  // namespace oneseek::storage
