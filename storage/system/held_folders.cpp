#include "storage/system/held_folders.h"

#include <fcntl.h>
#include <fmt/format.h>

#include <filesystem>

namespace oneseek::storage {
namespace {

std::string present_path(const Descriptor& folder) {
  std::error_code unknown;
  const auto path =
      std::filesystem::read_symlink(fmt::format("/proc/self/fd/{}", folder.fd), unknown);
  return unknown ? "another place" : path.string();
}

}  // namespace

int HeldFolders::Place::fd() const {
  return folder ? folder->fd : AT_FDCWD;
}

HeldFolders::Folder HeldFolders::hold(Descriptor folder) {
  const Folder held = std::make_shared<const Descriptor>(std::move(folder));
  const std::lock_guard lock(mutex_);
  return held_[held->path] = held;
}

void HeldFolders::release(const std::string& path) {
  const std::lock_guard lock(mutex_);
  held_.erase(path);
}

HeldFolders::Place HeldFolders::locate(const std::string& path) const {
  const std::lock_guard lock(mutex_);
  for (const auto& [start, folder] : held_) {
    if (!path.starts_with(start) || (path != start && path[start.size()] != '/')) continue;
    const size_t name = path.find_first_not_of('/', start.size());
    return {folder, name == std::string::npos ? "." : path.substr(name)};
  }
  return {nullptr, path};
}

std::vector<std::string> HeldFolders::report_moves() {
  std::unique_lock lock(mutex_);
  const auto held = held_;
  lock.unlock();

  std::vector<std::string> warnings;
  for (const auto& [path, folder] : held) {
    const auto opened = folder->status();
    if (!opened || is_deleted(*folder)) continue;
    // A subfolder that has moved with its parent is still in its place.
    const Place parent = locate(path.substr(0, path.rfind('/')));
    const Place place = parent.folder && parent.folder != folder
                            ? Place{parent.folder, path.substr(path.rfind('/') + 1)}
                            : Place{nullptr, path};
    struct stat named{};
    const bool moved = fstatat(place.fd(), place.name.c_str(), &named, 0) == 0
                           ? id_of(named) != id_of(*opened)
                           : errno == ENOENT;
    const std::lock_guard again(mutex_);
    if (!moved) {
      moved_.erase(path);
    } else if (moved_.insert(path).second) {
      warnings.push_back(fmt::format(
          "{0} has been moved to {1}, and is still used there; the next start will look at {0}",
          path, present_path(*folder)));
    }
  }
  return warnings;
}

bool is_deleted(const Descriptor& folder) {
  struct stat status{};
  return fstat(folder.fd, &status) == 0 ? status.st_nlink == 0 : errno == ESTALE;
}

}  // namespace oneseek::storage
