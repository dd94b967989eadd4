#pragma once

#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <string>

#include "storage/system/invariant.h"

namespace oneseek::storage {

/// A new folder, deleted with all that is in it when the test ends.
class ScratchFolder {
 public:
  ScratchFolder() { invariant(mkdtemp(path_.data()) != nullptr, "there is a temporary folder"); }
  ScratchFolder(const ScratchFolder&) = delete;
  ~ScratchFolder() { std::filesystem::remove_all(path_); }

  const std::string& path() const { return path_; }
  std::string operator/(const std::string& name) const { return path_ + "/" + name; }

 private:
  std::string path_ = testing::TempDir() + "oneseek-XXXXXX";
};

inline std::string file_contents(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  return {std::istreambuf_iterator<char>(file), {}};
}

inline void overwrite_file(const std::string& path, const std::string& bytes) {
  std::filesystem::remove(path);
  std::ofstream(path, std::ios::binary) << bytes;
}

/// The value of a result that a test expects to succeed.
template <typename T>
T must(Result<T> result, std::source_location where = std::source_location::current()) {
  if (!result) stop_on_broken_invariant(result.error().message.c_str(), where);
  if constexpr (!std::is_void_v<T>) return std::move(*result);
}

}  // namespace oneseek::storage
