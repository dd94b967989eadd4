#include "storage/system/file_system.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/statvfs.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdlib>
#include <filesystem>
#include <optional>

#include "storage/system/held_folders.h"
#include "storage/system/invariant.h"
#include "storage/system/open_files.h"

namespace oneseek::storage {
namespace {

constexpr int kFolderFlags = O_RDONLY | O_DIRECTORY;

class SystemFileSystem final : public FileSystem {
 public:
  explicit SystemFileSystem(std::string advice) : advice_(std::move(advice)) {}

  Result<std::unique_ptr<WritableFile>> create(const std::string& path) override {
    // Never truncate: the old file may be mapped, or have a second name.
    ONESEEK_TRY(remove(path));
    return open(path, O_WRONLY | O_CREAT | O_EXCL).map(writable_file);
  }

  Result<std::unique_ptr<MappedFile>> map(const std::string& path) override {
    return open(path, O_RDONLY).and_then(mapped_file);
  }

  Result<FileStatus> examine(const std::string& path) override {
    const auto place = folders_.locate(path);
    struct stat status{};
    if (fstatat(place.fd(), place.name.c_str(), &status, 0) != 0) return failure("examine", path);
    return FileStatus{id_of(status), static_cast<uint64_t>(status.st_size)};
  }

  Result<> sync_again(const std::string& path, uint64_t offset, uint64_t size_bytes) override {
    // After a failed sync Linux keeps the pages but marks them clean, so only writing them again
    // gets them to the disk. A disk that is full or read-only must not keep the store from opening.
    const auto mapped = map(path);
    ONESEEK_TRY(mapped);
    if (auto opened = open(path, O_WRONLY)) {
      const auto file = writable_file(std::move(*opened));
      constexpr uint64_t kPieceBytes = 1 << 20;
      std::string piece;
      for (const uint64_t end = offset + size_bytes; offset < end; offset += piece.size()) {
        piece.resize(std::min(kPieceBytes, end - offset));
        ONESEEK_TRY((*mapped)->read(offset, piece.size(), piece.data()));
        Result<> written = file->write(offset, piece);
        if (!written && written.error().code != ErrorCode::disk_full) return written;
      }
    }
    return open(path, O_RDONLY).and_then(sync_descriptor);
  }

  Result<> rename(const std::string& from, const std::string& to) override {
    ONESEEK_TRY(check_not_ousted());
    const auto source = folders_.locate(from);
    const auto target = folders_.locate(to);
    if (renameat(source.fd(), source.name.c_str(), target.fd(), target.name.c_str()) != 0) {
      return failure("rename a file to", to);
    }
    return {};
  }

  Result<> link(const std::string& from, const std::string& to) override {
    ONESEEK_TRY(check_not_ousted());
    const auto source = folders_.locate(from);
    const auto target = folders_.locate(to);
    if (linkat(source.fd(), source.name.c_str(), target.fd(), target.name.c_str(),
               AT_SYMLINK_FOLLOW) != 0) {
      return failure("link to", from);
    }
    return {};
  }

  Result<> remove(const std::string& path) override {
    ONESEEK_TRY(check_not_ousted());
    const auto place = folders_.locate(path);
    if (unlinkat(place.fd(), place.name.c_str(), 0) != 0 && errno != ENOENT) {
      return failure("delete", path);
    }
    return {};
  }

  Result<> create_folder(const std::string& path) override {
    const auto place = folders_.locate(path);
    if (!place.folder) return create_with_parents(path);
    if (place.is_the_folder() && !is_deleted(*place.folder)) return {};
    ONESEEK_TRY(check_not_ousted());
    // The locked folder is the only one that is never made again: its path may be another's now.
    if (path == locked_path_) return fail(ErrorCode::not_found, path + " has been deleted");
    folders_.release(path);
    const auto inside = folders_.locate(path);
    if (!examine(path) && mkdirat(inside.fd(), inside.name.c_str(), 0700) != 0) {
      return failure("create the folder", path);
    }
    ONESEEK_TRY(sync_descriptor(*inside.folder));
    return open(path, kFolderFlags).map([&](Descriptor made) { folders_.hold(std::move(made)); });
  }

  Result<std::vector<std::string>> list(const std::string& folder) override {
    const auto place = folders_.locate(folder);
    dirent** entries = nullptr;
    const int count = scandirat(place.fd(), place.name.c_str(), &entries, nullptr, nullptr);
    if (count < 0) return failure("list", folder);
    std::vector<std::string> names;
    for (int i = 0; i < count; ++i) {
      const std::string_view name = entries[i]->d_name;
      if (name != "." && name != "..") names.emplace_back(name);
      std::free(entries[i]);
    }
    std::free(static_cast<void*>(entries));
    std::ranges::sort(names);
    return names;
  }

  Result<> sync_folder(const std::string& folder) override {
    const auto opened = open_folder(folder);
    ONESEEK_TRY(opened);
    return sync_descriptor(**opened);
  }

  Result<std::unique_ptr<FolderLock>> lock(const std::string& folder, Access access) override;

  Result<uint64_t> free_bytes(const std::string& folder) override {
    const auto opened = open_folder(folder);
    ONESEEK_TRY(opened);
    struct statvfs status{};
    if (fstatvfs((*opened)->fd, &status) != 0) return failure("examine", folder);
    return uint64_t{status.f_bavail} * status.f_frsize;
  }

 private:
  class Lock;

  static Result<> sync_descriptor(const Descriptor& file) {
    if (fsync(file.fd) != 0) return system_failure("sync", file.path);
    return {};
  }

  tl::unexpected<Error> failure(const char* verb, const std::string& path,
                                int cause = errno) const {
    tl::unexpected<Error> failed = system_failure(verb, path, cause);
    if (cause == EACCES && !advice_.empty()) failed.value().message += "; " + advice_;
    return failed;
  }

  /// Negative after a failure, with the cause in errno.
  int open_descriptor(const std::string& path, int flags) const {
    const auto place = folders_.locate(path);
    // Without O_NONBLOCK, opening a pipe by mistake would wait for ever.
    return uninterrupted([&] {
      return openat(place.fd(), place.name.c_str(), flags | O_CLOEXEC | O_NONBLOCK, 0600);
    });
  }

  Result<Descriptor> open(const std::string& path, int flags) const {
    const int fd = open_descriptor(path, flags);
    if (fd < 0) return failure((flags & O_CREAT) != 0 ? "create" : "open", path);
    return Descriptor(fd, path);
  }

  Result<HeldFolders::Folder> open_folder(const std::string& path) const {
    if (const auto place = folders_.locate(path); place.is_the_folder()) return place.folder;
    auto opened = open(path, kFolderFlags);
    ONESEEK_TRY(opened);
    return std::make_shared<const Descriptor>(std::move(*opened));
  }

  Result<> create_with_parents(const std::string& path) {
    std::error_code error;
    std::filesystem::path folder = std::filesystem::absolute(path, error);
    if (error) return failure("create", path, error.value());
    if (!folder.has_filename()) folder = folder.parent_path();
    const std::string parent = folder.parent_path();
    if (std::filesystem::is_directory(folder, error)) {
      // Its maker may have died before this sync. The parent need not be ours to open, though.
      (void)sync_folder(parent);
      return {};
    }
    if (!std::filesystem::exists(parent, error)) ONESEEK_TRY(create_with_parents(parent));
    if (mkdir(folder.c_str(), 0700) != 0) return failure("create the folder", path);
    return sync_folder(parent);
  }

  Result<> check_not_ousted() const {
    if (!ousted_) return {};
    return fail(ErrorCode::unavailable,
                "another process has taken the lock on " + locked_path_ + "; stop one of the two");
  }

  const std::string advice_;

  // These are in use only in the FileSystem of a Lock.
  HeldFolders folders_;
  std::string locked_path_;
  /// For good: once the other process has gone, the files are no longer as this one knows them.
  std::atomic<bool> ousted_ = false;
};

/// Locks the folder itself, which is all that the first release does, and a file in it. NFS shows
/// other hosts only the second lock, and makes it exclusive only if the file is open for writing.
class SystemFileSystem::Lock final : public FolderLock {
 public:
  Lock(const std::string& advice, const std::string& folder)
      : files_(advice), file_path_((folder + '/').append(kLockFileName)) {
    files_.locked_path_ = folder;
  }

  Result<> take(Access access) {
    auto folder = files_.open(files_.locked_path_, kFolderFlags);
    ONESEEK_TRY(folder);
    ONESEEK_TRY(take(*folder, LOCK_EX));
    files_.folders_.hold(std::move(*folder));
    if (access == Access::write) ONESEEK_TRY(take_file());
    if (file_) return {};
    // A reader makes no file: its user may not be the daemon's.
    auto file = files_.open(file_path_, O_RDONLY);
    return file ? take(file_.emplace(std::move(*file)), LOCK_SH) : Result<>();
  }

  FileSystem& files() override { return files_; }

  Result<> keep(const std::function<void(const std::string&)>& warn) override {
    ONESEEK_TRY(files_.check_not_ousted());
    ONESEEK_TRY(files_.create_folder(files_.locked_path_));
    for (const std::string& move : files_.folders_.report_moves()) warn(move);
    const bool had_it = exclusive_;
    if (had_it && !is_lost(files_, file_path_, file_->status().map(id_of))) return {};

    Result<> taken = take_file();
    files_.ousted_ = !taken && taken.error().code == ErrorCode::unavailable;
    ONESEEK_TRY(files_.check_not_ousted());
    if (had_it && exclusive_) warn(file_path_ + " was deleted or replaced, and is locked again");
    return taken;
  }

 private:
  /// A disk that is full or read-only must not keep the store from being read, so that is no error.
  Result<> take_file() {
    exclusive_ = false;
    const int fd = files_.open_descriptor(file_path_, O_RDWR | O_CREAT);
    if (fd < 0 && (errno == EROFS || errno == ENOSPC || errno == EDQUOT)) return {};
    if (fd < 0) return files_.failure("open", file_path_);
    ONESEEK_TRY(take(file_.emplace(fd, file_path_), LOCK_EX));
    exclusive_ = true;
    return {};
  }

  Result<> take(const Descriptor& locked, int kind) const {
    if (flock(locked.fd, kind | LOCK_NB) == 0) return {};
    if (errno != EWOULDBLOCK) return system_failure("lock", locked.path);
    return fail(ErrorCode::unavailable, files_.locked_path_ + " is in use by another oneseekd");
  }

  SystemFileSystem files_;
  const std::string file_path_;
  std::optional<Descriptor> file_;
  bool exclusive_ = false;
};

Result<std::unique_ptr<FolderLock>> SystemFileSystem::lock(const std::string& folder,
                                                           Access access) {
  auto lock = std::make_unique<Lock>(advice_, folder);
  ONESEEK_TRY(lock->take(access));
  return lock;
}

}  // namespace

bool MappedFile::cached(uint64_t offset, uint64_t size_bytes) const {
  std::array<char, 16 << 10> unwanted;
  return read_if_cached(offset, std::min(size_bytes, unwanted.size()), unwanted.data()) &&
         (size_bytes <= unwanted.size() ||
          read_if_cached(offset + size_bytes - 1, 1, unwanted.data()));
}

bool is_lost(FileSystem& files, const std::string& path, const Result<FileId>& id) {
  const Result<FileStatus> named = files.examine(path);
  return named ? id && named->id != *id : named.error().code == ErrorCode::not_found;
}

FileSystem& system_file_system() {
  static SystemFileSystem files("");
  return files;
}

std::unique_ptr<FileSystem> advising_file_system(std::string advice) {
  return std::make_unique<SystemFileSystem>(std::move(advice));
}

}  // namespace oneseek::storage
