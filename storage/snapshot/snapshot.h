#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>

#include "storage/base/stats.h"
#include "storage/reader.h"
#include "storage/system/clock.h"
#include "storage/system/file_system.h"

namespace oneseek::storage {

class Fingerprints;

/// An open snapshot file of either kind: tables, or fingerprints. It never changes, outlives the
/// removal or replacement of its file, and is safe to call from any thread.
class Snapshot {
 public:
  /// Checks the file's metadata only, so it is ready at once; each lookup checks what it reads.
  /// `damaged` for a file that is no snapshot, and `unsupported` for one from a newer release.
  [[nodiscard]] static Result<std::shared_ptr<const Snapshot>> open(
      const std::string& path, FileSystem& files = system_file_system(),
      const Clock& clock = system_clock());
  /// Messages call the file `name`.
  [[nodiscard]] static Result<std::shared_ptr<const Snapshot>> open(
      std::unique_ptr<MappedFile> file, const std::string& name, const Clock& clock);
  ~Snapshot();

  /// Keep the Snapshot for as long as the Reader.
  [[nodiscard]] Reader read() const;
  [[nodiscard]] Stats stats() const;
  /// Reads and checks every byte.
  [[nodiscard]] Result<> verify(const std::stop_token& stop = {}) const;

  /// How many keys were written to it, with those that have expired since.
  [[nodiscard]] uint64_t keys() const;
  [[nodiscard]] uint64_t keys(Database database) const;
  /// Set for a snapshot of fingerprints, which answers only `Reader::contains`.
  [[nodiscard]] std::optional<unsigned> fingerprint_bits() const;

  [[nodiscard]] const View& view() const;
  /// Null for a snapshot with values.
  [[nodiscard]] const Fingerprints* fingerprints() const;

  [[nodiscard]] const MappedFile& file() const;
  [[nodiscard]] uint64_t size_bytes() const;
  /// Up to `max_bytes` of the file, for a download: fewer only at its end. May wait for the disk.
  [[nodiscard]] Result<std::string> read_bytes(uint64_t offset, size_t max_bytes) const;

 private:
  struct Contents;
  explicit Snapshot(std::unique_ptr<Contents> contents);

  std::unique_ptr<Contents> contents_;
};

}  // namespace oneseek::storage
