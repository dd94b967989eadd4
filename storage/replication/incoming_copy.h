#pragma once

#include <optional>
#include <vector>

#include "storage/maintenance/maintenance.h"
#include "storage/system/file_writer.h"

namespace oneseek::storage {

/// A primary's table files on their way into a replica's folder, beside its own. Until `install`
/// nothing names them, so they go with this object, or with the next start.
class IncomingCopy {
 public:
  IncomingCopy(const Options& options, StoreFolder& folder, Maintenance& maintenance)
      : options_(options), folder_(folder), maintenance_(maintenance) {}
  IncomingCopy(const IncomingCopy&) = delete;
  IncomingCopy& operator=(const IncomingCopy&) = delete;
  ~IncomingCopy();

  /// `manifest` lists the files by the primary's numbers.
  [[nodiscard]] Result<> begin(Manifest manifest);
  /// Takes the next bytes of one file. It checks every record of a file that they complete.
  [[nodiscard]] Result<> append(std::string_view bytes);
  [[nodiscard]] bool is_whole() const { return whole_files_ == files_.size(); }
  /// See Maintenance::install.
  [[nodiscard]] Result<> install(std::string_view expected_role);

  [[nodiscard]] const Manifest& manifest() const { return manifest_; }
  [[nodiscard]] uint64_t total_bytes() const { return total_bytes_; }
  [[nodiscard]] uint64_t received_bytes() const { return received_bytes_; }

 private:
  struct File {
    std::string name_at_primary;
    uint64_t number;
    std::string path;
    uint64_t size_bytes;
  };

  [[nodiscard]] Result<> check(const File& file) const;

  const Options& options_;
  StoreFolder& folder_;
  Maintenance& maintenance_;
  Manifest manifest_;
  std::vector<File> files_;
  size_t whole_files_ = 0;
  std::optional<FileWriter> writer_;
  uint64_t total_bytes_ = 0;
  uint64_t received_bytes_ = 0;
};

}  // namespace oneseek::storage
