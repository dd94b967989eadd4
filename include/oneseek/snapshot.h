#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "oneseek/result.h"

namespace oneseek {

/// A snapshot file, read in this process through a memory mapping. Any number of threads may call
/// one Snapshot, and it takes no lock. Copies share the file, and values last as long as any copy.
///
/// Each lookup checks the bytes that it reads, so damage gives `damaged` and never a wrong answer.
/// An expired key is absent. Replace an open file only by renaming another over it.
class Snapshot {
 public:
  /// Reads the index, about two bytes a key, and none of the records.
  [[nodiscard]] static Result<Snapshot> open(const std::string& path);

  /// The same file, with its lookups in a numbered database. `open` gives database 0, and one that
  /// the file lacks is empty.
  [[nodiscard]] Snapshot database(uint32_t number) const;

  /// The value, or nothing for an absent key. `wrong_type` for a hash or another collection.
  /// A file from `oneseek build --compress` has no values to point into: use `get_copy`.
  [[nodiscard]] Result<std::optional<std::string_view>> get(std::string_view key) const;
  /// Sets `values[i]` for each `keys[i]`; the two have the same size. From about 16 keys on it is
  /// several times as fast as `get`, because their cache misses overlap.
  [[nodiscard]] Result<> get_many(std::span<const std::string_view> keys,
                                  std::span<std::optional<std::string_view>> values) const;
  /// Like `get`, for a file that is compressed or not. The value is the caller's own.
  [[nodiscard]] Result<std::optional<std::string>> get_copy(std::string_view key) const;
  /// The only lookup that a snapshot of fingerprints answers. There it is true for every member,
  /// and for any other key with probability about 2^-BITS.
  [[nodiscard]] Result<bool> contains(std::string_view key) const;

  /// The number of keys in the database, with those that have expired since the file was made.
  [[nodiscard]] uint64_t size() const;
  /// Reads and checks every byte of the file.
  [[nodiscard]] Result<> verify() const;

 private:
  struct File;
  explicit Snapshot(std::shared_ptr<const File> file);

  std::shared_ptr<const File> file_;
};

}  // namespace oneseek
