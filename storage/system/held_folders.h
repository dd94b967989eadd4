#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <string>
#include <vector>

#include "storage/system/descriptor.h"

namespace oneseek::storage {

/// Open folders, by the paths at which they were opened. A path into one of them leads there for
/// as long as it is held, whatever has its name by then. Safe on any thread.
class HeldFolders {
 public:
  using Folder = std::shared_ptr<const Descriptor>;

  /// The first two arguments of a system call such as `openat`.
  struct Place {
    Folder folder;  ///< Null for a path into none of them.
    std::string name;

    [[nodiscard]] int fd() const;
    [[nodiscard]] bool is_the_folder() const { return folder && name == "."; }
  };

  /// Takes the place of any folder that is held by the same path.
  Folder hold(Descriptor folder);
  void release(const std::string& path);
  [[nodiscard]] Place locate(const std::string& path) const;

  /// A warning for each folder that has newly lost its name.
  [[nodiscard]] std::vector<std::string> report_moves();

 private:
  mutable std::mutex mutex_;
  /// A subfolder comes before its parent.
  std::map<std::string, Folder, std::greater<>> held_;
  std::set<std::string> moved_;
};

[[nodiscard]] bool is_deleted(const Descriptor& folder);

}  // namespace oneseek::storage
