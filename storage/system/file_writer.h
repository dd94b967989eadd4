#pragma once

#include <memory>
#include <stop_token>
#include <string>
#include <string_view>

#include "storage/system/file_system.h"

namespace oneseek::storage {

/// Writes a new file from start to end, in large aligned pieces. The file is removed unless
/// `finish` succeeds.
class FileWriter {
 public:
  [[nodiscard]] static Result<FileWriter> create(FileSystem& files, std::string path);
  FileWriter(FileWriter&&) noexcept = default;
  ~FileWriter();

  [[nodiscard]] Result<> append(std::string_view bytes);
  /// Replaces the first few bytes that were appended.
  [[nodiscard]] Result<> rewrite_start(std::string_view bytes);
  [[nodiscard]] uint64_t size_bytes() const { return written_bytes_ + buffer_.size(); }
  /// Syncs the file. Its name is durable only once the caller has synced the folder.
  [[nodiscard]] Result<> finish();

 private:
  FileWriter(FileSystem& files, std::string path, std::unique_ptr<WritableFile> file);
  [[nodiscard]] Result<> write_buffer();

  FileSystem* files_;
  std::string path_;
  std::unique_ptr<WritableFile> file_;
  std::string buffer_;
  uint64_t written_bytes_ = 0;
};

/// Files under construction end in this. Whoever owns the folder deletes them after a crash.
inline constexpr std::string_view kTemporarySuffix = ".tmp";

/// Renames a synced file into place and syncs its folder. After a failure `to` is either file.
[[nodiscard]] Result<> install_file(FileSystem& files, const std::string& from,
                                    const std::string& to);

/// Writes and syncs a small file, or leaves none.
[[nodiscard]] Result<> write_file(FileSystem& files, std::string path, std::string_view bytes);

/// Writes and syncs a copy of a file, or leaves none.
[[nodiscard]] Result<> copy_file(FileSystem& files, const MappedFile& from, std::string to,
                                 const std::stop_token& stop = {});

/// Lets a file that someone else has put at `path`, if there is one, outlive a rename onto it: it
/// gets the name `path.displaced-NUMBER`.
[[nodiscard]] Result<> set_aside(FileSystem& files, const std::string& path);

}  // namespace oneseek::storage
