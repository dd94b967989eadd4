#include "storage/system/file_system.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <filesystem>
#include <optional>
#include <system_error>
#include <utility>

#include "storage/system/invariant.h"
#include "storage/system/mapping_guard.h"

namespace oneseek::storage {
namespace {

tl::unexpected<Error> system_failure(const char* verb, const std::string& path, int cause = errno) {
  ErrorCode code = ErrorCode::io;
  if (cause == ENOSPC || cause == EDQUOT) code = ErrorCode::disk_full;
  if (cause == ENOENT) code = ErrorCode::not_found;
  return fail(code,
              fmt::format("cannot {} {}: {}", verb, path, std::generic_category().message(cause)));
}

template <typename Call>
auto uninterrupted(Call call) {
  auto result = call();
  while (result < 0 && errno == EINTR) result = call();
  return result;
}

class Descriptor {
 public:
  static Result<Descriptor> open(const std::string& path, int flags) {
    const int fd = uninterrupted([&] { return ::open(path.c_str(), flags | O_CLOEXEC, 0600); });
    if (fd < 0) return system_failure((flags & O_CREAT) != 0 ? "create" : "open", path);
    return Descriptor(fd, path);
  }
  Descriptor(Descriptor&& other) noexcept
      : fd(std::exchange(other.fd, -1)), path(std::move(other.path)) {}
  ~Descriptor() {
    if (fd >= 0) close(fd);
  }

  int fd;
  std::string path;

 private:
  Descriptor(int opened, std::string name) : fd(opened), path(std::move(name)) {}
};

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
    return {};
  }

  bool read_if_cached(uint64_t offset, uint64_t size_bytes, char* out) const override {
    const iovec range{out, size_bytes};
    const ssize_t got = preadv2(file_.fd, &range, 1, static_cast<off_t>(offset), RWF_NOWAIT);
    if (got >= 0 || errno == EAGAIN) return std::cmp_equal(got, size_bytes);
    // Where the file system cannot tell, as on tmpfs, the mapping is the only way to find out.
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

 private:
  Descriptor file_;
  std::string_view bytes_;
  std::optional<MappingGuard> guard_;
};

struct SystemFolderLock final : FolderLock {
  explicit SystemFolderLock(Descriptor locked) : folder(std::move(locked)) {}
  Descriptor folder;
};

class SystemFileSystem final : public FileSystem {
 public:
  Result<std::unique_ptr<WritableFile>> create(const std::string& path) override {
    // Never truncate: the old file may be mapped, or have a second name.
    ONESEEK_TRY(remove(path));
    auto file = Descriptor::open(path, O_WRONLY | O_CREAT | O_EXCL);
    ONESEEK_TRY(file);
    return std::make_unique<SystemWritableFile>(std::move(*file));
  }

  Result<std::unique_ptr<MappedFile>> map(const std::string& path) override {
    // Without O_NONBLOCK, opening a pipe by mistake would wait for ever.
    auto file = Descriptor::open(path, O_RDONLY | O_NONBLOCK);
    ONESEEK_TRY(file);
    struct stat status{};
    if (fstat(file->fd, &status) != 0) return system_failure("examine", path);
    if (!S_ISREG(status.st_mode)) {
      return fail(ErrorCode::invalid_argument, path + " is not a regular file");
    }
    std::string_view bytes;
    if (const auto size_bytes = static_cast<size_t>(status.st_size); size_bytes > 0) {
      void* memory = mmap(nullptr, size_bytes, PROT_READ, MAP_SHARED, file->fd, 0);
      if (memory == MAP_FAILED) return system_failure("map", path);
      // A lookup needs one page, not its neighbours.
      madvise(memory, size_bytes, MADV_RANDOM);
      posix_fadvise(file->fd, 0, 0, POSIX_FADV_RANDOM);
      bytes = {static_cast<const char*>(memory), size_bytes};
    }
    return std::make_unique<SystemMappedFile>(std::move(*file), bytes);
  }

  Result<> sync_again(const std::string& path, uint64_t offset, uint64_t size_bytes) override {
    // After a failed sync Linux keeps the pages but marks them clean, so only writing them again
    // gets them to the disk. A disk that is full or read-only must not keep the store from opening.
    const auto mapped = map(path);
    ONESEEK_TRY(mapped);
    if (auto opened = Descriptor::open(path, O_WRONLY)) {
      SystemWritableFile file(std::move(*opened));
      constexpr uint64_t kPieceBytes = 1 << 20;
      std::string piece;
      for (const uint64_t end = offset + size_bytes; offset < end; offset += piece.size()) {
        piece.resize(std::min(kPieceBytes, end - offset));
        ONESEEK_TRY((*mapped)->read(offset, piece.size(), piece.data()));
        Result<> written = file.write(offset, piece);
        if (!written && written.error().code != ErrorCode::disk_full) return written;
      }
    }
    return sync_path(path, O_RDONLY);
  }

  Result<> rename(const std::string& from, const std::string& to) override {
    if (::rename(from.c_str(), to.c_str()) != 0) return system_failure("rename a file to", to);
    return {};
  }

  Result<> link(const std::string& from, const std::string& to) override {
    if (::link(from.c_str(), to.c_str()) != 0) return system_failure("link to", from);
    return {};
  }

  Result<> remove(const std::string& path) override {
    if (unlink(path.c_str()) != 0 && errno != ENOENT) return system_failure("delete", path);
    return {};
  }

  Result<> create_folder(const std::string& path) override {
    std::error_code error;
    std::filesystem::path folder = std::filesystem::absolute(path, error);
    if (error) return system_failure("create", path, error.value());
    if (!folder.has_filename()) folder = folder.parent_path();
    const std::string parent = folder.parent_path();
    if (std::filesystem::is_directory(folder, error)) {
      // Its maker may have died before this sync. The parent need not be ours to open, though.
      (void)sync_folder(parent);
      return {};
    }
    if (!std::filesystem::exists(parent, error)) ONESEEK_TRY(create_folder(parent));
    if (mkdir(folder.c_str(), 0700) != 0) return system_failure("create the folder", path);
    return sync_folder(parent);
  }

  Result<std::vector<std::string>> list(const std::string& folder) override {
    std::vector<std::string> names;
    std::error_code error;
    for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end;
         entry.increment(error)) {
      names.push_back(entry->path().filename());
    }
    if (error) return system_failure("list", folder, error.value());
    std::ranges::sort(names);
    return names;
  }

  Result<> sync_folder(const std::string& folder) override {
    return sync_path(folder, O_RDONLY | O_DIRECTORY);
  }

  Result<std::unique_ptr<FolderLock>> lock(const std::string& folder) override {
    auto opened = Descriptor::open(folder, O_RDONLY | O_DIRECTORY);
    ONESEEK_TRY(opened);
    if (flock(opened->fd, LOCK_EX | LOCK_NB) != 0) {
      if (errno != EWOULDBLOCK) return system_failure("lock", folder);
      return fail(ErrorCode::unavailable, folder + " is in use by another oneseekd");
    }
    return std::make_unique<SystemFolderLock>(std::move(*opened));
  }

  Result<uint64_t> free_bytes(const std::string& folder) override {
    struct statvfs status{};
    if (statvfs(folder.c_str(), &status) != 0) return system_failure("examine", folder);
    return uint64_t{status.f_bavail} * status.f_frsize;
  }

 private:
  static Result<> sync_path(const std::string& path, int flags) {
    const auto file = Descriptor::open(path, flags);
    ONESEEK_TRY(file);
    if (fsync(file->fd) != 0) return system_failure("sync", path);
    return {};
  }
};

}  // namespace

bool MappedFile::cached(uint64_t offset, uint64_t size_bytes) const {
  std::array<char, 16 << 10> unwanted;
  return read_if_cached(offset, std::min(size_bytes, unwanted.size()), unwanted.data()) &&
         (size_bytes <= unwanted.size() ||
          read_if_cached(offset + size_bytes - 1, 1, unwanted.data()));
}

FileSystem& system_file_system() {
  static SystemFileSystem files;
  return files;
}

}  // namespace oneseek::storage
