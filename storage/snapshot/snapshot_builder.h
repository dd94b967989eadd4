#pragma once

#include <memory>
#include <optional>
#include <string>

#include "storage/snapshot/record_sorter.h"
#include "storage/system/file_system.h"
#include "storage/system/random.h"

namespace oneseek::storage {

struct BuildOptions {
  std::string path;
  /// Where `finish` writes first, in the same folder: the only file that a killed process can
  /// leave. By default it is `path` with a random suffix.
  std::string temporary_path;
  /// If set, the snapshot holds fingerprints of this many bits in place of keys and values.
  std::optional<unsigned> fingerprint_bits;
  /// If not 0, small strings are compressed where that pays.
  size_t dictionary_bytes = 0;
  RecordSorter::Limits sort_limits;
  /// Fewer bits make keys share digests, which must only cost a table time.
  unsigned digest_bits = 61;
  FileSystem* files = &system_file_system();
  Random* random = &system_random();
};

/// Makes a snapshot file from records in any order, in bounded memory. What does not fit there
/// waits in the output's folder. Until `finish` succeeds the output is untouched.
class SnapshotBuilder {
 public:
  /// Fails at once if the output's folder cannot be written.
  [[nodiscard]] static Result<std::unique_ptr<SnapshotBuilder>> create(BuildOptions options);

  /// Replaces any earlier record of this key.
  [[nodiscard]] Result<> add(std::string_view key, std::string_view value,
                             int64_t expires_at_ms = kNoExpiry, Database database = 0);
  /// The same for a record of any type or a deletion, in a snapshot's spaces. Not for fingerprints.
  [[nodiscard]] Result<> add_stored(const Record& record);
  /// Writes the file, renames it into place durably, and returns its number of keys. Call it once.
  [[nodiscard]] Result<uint64_t> finish() { return finish_as(options_.path); }
  /// The same, but it leaves the output alone, and gives the file this other name.
  [[nodiscard]] Result<uint64_t> finish_as(const std::string& path);

 private:
  explicit SnapshotBuilder(BuildOptions options);
  [[nodiscard]] Result<uint64_t> write_table();
  [[nodiscard]] Result<uint64_t> write_fingerprints();

  BuildOptions options_;
  KeyHasher hasher_;
  RecordSorter sorter_;
};

}  // namespace oneseek::storage
