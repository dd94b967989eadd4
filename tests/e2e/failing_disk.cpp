// Preloaded into the daemon, this makes the folder that FAILING_DISK names act as a bad disk:
//
//   FAILING_DISK_BYTES                  its files may take only this much in all
//   a file fail-CALL                    fsync, fdatasync or sync_file_range fails with EIO
//   a file kill-at-fsync of N bytes     the Nth fsync from then on kills the process
//   a file hold-read-ahead              read-ahead makes the file held, and waits until this goes
//   a file hold-NAME                    so does an fdatasync of NAME, before it succeeds or fails
//   a file calls                        gets a line for each write and sync: the call and the path

#include <dlfcn.h>
#include <fcntl.h>
#include <sys/statvfs.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <fstream>

namespace {

std::filesystem::path folder() {
  return std::getenv("FAILING_DISK");
}

int64_t free_bytes() {
  const char* capacity = std::getenv("FAILING_DISK_BYTES");
  if (capacity == nullptr) return int64_t{1} << 40;
  int64_t left = std::strtoll(capacity, nullptr, 10);
  std::error_code error;
  for (std::filesystem::recursive_directory_iterator entry(folder(), error), end;
       !error && entry != end; entry.increment(error)) {
    std::error_code no_size;
    if (const auto size = entry->file_size(no_size); !no_size) left -= static_cast<int64_t>(size);
  }
  return std::max<int64_t>(left, 0);
}

/// How large the file may become.
off_t room_for(int file) {
  return lseek(file, 0, SEEK_END) + free_bytes();
}

template <typename Function>
Function* real(Function& /*replacement*/, const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

int fail_with(int cause) {
  errno = cause;
  return -1;
}

bool switched_on(const char* name) {
  return access((folder() / name).c_str(), F_OK) == 0;
}

std::filesystem::path path_of(int file) {
  std::error_code error;
  return std::filesystem::read_symlink("/proc/self/fd/" + std::to_string(file), error);
}

void record(const std::string& call, int file) {
  if (!switched_on("calls")) return;
  std::ofstream(folder() / "calls", std::ios::app) << call + " " + path_of(file).string() + "\n";
}

void wait_while(const char* name) {
  if (!switched_on(name)) return;
  const std::ofstream held(folder() / "held");
  while (switched_on(name)) usleep(1000);
}

bool data_sync_fails(int file) {
  record("fdatasync", file);
  wait_while(("hold-" + path_of(file).filename().string()).c_str());
  return switched_on("fail-fdatasync");
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's names are reserved.
extern "C" {

/// Besides, every other call is interrupted and the rest are cut short, as POSIX allows.
ssize_t pwrite(int file, const void* bytes, size_t size_bytes, off_t offset) {
  thread_local bool interrupted = false;
  interrupted = !interrupted;
  if (interrupted) return fail_with(EINTR);
  record("pwrite", file);
  const off_t room = std::min<off_t>(room_for(file) - offset, 100'000);
  if (room <= 0) return fail_with(ENOSPC);
  return real(pwrite, "pwrite")(file, bytes, std::min<size_t>(size_bytes, room), offset);
}

int posix_fallocate(int file, off_t offset, off_t size_bytes) {
  if (offset + size_bytes > room_for(file)) return ENOSPC;
  return real(posix_fallocate, "posix_fallocate")(file, offset, size_bytes);
}

int fstatvfs(int /*folder*/, struct statvfs* status) noexcept {
  *status = {.f_frsize = 1, .f_bavail = static_cast<fsblkcnt_t>(free_bytes())};
  return 0;
}

int fdatasync(int file) {
  return data_sync_fails(file) ? fail_with(EIO) : real(fdatasync, "fdatasync")(file);
}

/// A write that syncs itself counts as an fdatasync.
ssize_t pwritev2(int file, const iovec* ranges, int count, off_t offset, int flags) {
  if ((flags & RWF_DSYNC) != 0 && data_sync_fails(file)) return fail_with(EIO);
  return real(pwritev2, "pwritev2")(file, ranges, count, offset, flags);
}

int sync_file_range(int file, off64_t offset, off64_t size_bytes, unsigned flags) {
  if (switched_on("fail-sync_file_range")) return fail_with(EIO);
  return real(sync_file_range, "sync_file_range")(file, offset, size_bytes, flags);
}

int posix_fadvise(int file, off_t offset, off_t size_bytes, int advice) noexcept {
  if (advice == POSIX_FADV_WILLNEED) wait_while("hold-read-ahead");
  return real(posix_fadvise, "posix_fadvise")(file, offset, size_bytes, advice);
}

int fsync(int file) {
  record("fsync", file);
  static std::atomic<uintmax_t> calls = 0;
  std::error_code absent;
  const uintmax_t fatal_call = std::filesystem::file_size(folder() / "kill-at-fsync", absent);
  if (!absent && ++calls >= fatal_call) kill(getpid(), SIGKILL);
  return switched_on("fail-fsync") ? fail_with(EIO) : real(fsync, "fsync")(file);
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
