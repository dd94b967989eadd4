#pragma once

#include <string>

namespace oneseek::cli {

/// A name beside `final_path` for a file in the making. Whatever still has that name is removed
/// when this is destroyed, or when a signal such as Ctrl-C ends the program. One at a time.
class PartialFile {
 public:
  explicit PartialFile(const std::string& final_path);
  PartialFile(const PartialFile&) = delete;
  PartialFile& operator=(const PartialFile&) = delete;
  ~PartialFile();

  [[nodiscard]] const std::string& path() const { return path_; }
  /// Another such name, for a folder that holds only files.
  [[nodiscard]] const std::string& folder() const { return folder_; }

 private:
  std::string path_;
  std::string folder_;
};

}  // namespace oneseek::cli
