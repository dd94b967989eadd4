#pragma once

#include <sys/stat.h>
#include <unistd.h>

#include <string>
#include <utility>

#include "storage/system/failure.h"
#include "storage/system/file_system.h"

namespace oneseek::storage {

/// Repeats a system call for as long as signals interrupt it.
template <typename Call>
auto uninterrupted(Call call) {
  auto result = call();
  while (result < 0 && errno == EINTR) result = call();
  return result;
}

[[nodiscard]] inline FileId id_of(const struct stat& status) {
  return {status.st_dev, status.st_ino};
}

/// Owns an open file or folder.
struct Descriptor {
  Descriptor(int opened, std::string name) : fd(opened), path(std::move(name)) {}
  Descriptor(Descriptor&& other) noexcept
      : fd(std::exchange(other.fd, -1)), path(std::move(other.path)) {}
  ~Descriptor() {
    if (fd >= 0) close(fd);
  }

  [[nodiscard]] Result<struct stat> status() const {
    struct stat status{};
    if (fstat(fd, &status) != 0) return system_failure("examine", path);
    return status;
  }

  int fd;
  std::string path;  ///< For messages. It may lead elsewhere by now.
};

}  // namespace oneseek::storage
