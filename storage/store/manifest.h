#pragma once

#include <array>
#include <string>
#include <vector>

#include "storage/base/space_map.h"
#include "storage/log/log_file.h"
#include "storage/log/log_span.h"
#include "storage/store/run.h"

namespace oneseek::storage {

// The manifest names every file of a store; any other that the store has made is a leftover.
// It is replaced whole, by a rename, and that rename is the only moment at which the set changes.
//
//   | header | store ID 16 | KeyHasher 96 | last flushed sequence number 8 | two log numbers 16 |
//   | runs 4 | for each run, newest first: | slices 4 | Manifest::Slice ... |
//   | last confirmed sequence number 8 | reclaimed until 8 | backlog's logs 4 | LogSpan ... |
//   | the Role's size varint | Role | SpaceMap | CRC32C 4 |
//
// A store of space 0 alone that has no role and needs no replica is written at format version 1,
// which ends after its runs, and has no space in a slice.

inline constexpr FileKind kManifestFile{"ONESEEKM", 2, "manifest"};

struct Manifest {
  struct Slice {
    uint64_t number;
    uint64_t file_bytes;
    Position first;
    Space space;
  };

  StoreId store{};
  KeyHasher hasher;
  Ticket flushed = 0;              ///< The logs go on from the write after this.
  std::array<uint64_t, 2> logs{};  ///< The older first.
  std::vector<std::vector<Slice>> runs;
  SpaceMap spaces;   ///< As of `flushed`.
  std::string role;  ///< Encoded, and likewise.
  /// Enough replicas had the writes up to this. kLastTicket if the store needed none.
  Ticket confirmed = kLastTicket;
  /// No collection that expires after this has been dropped. See Lineage::continues.
  int64_t reclaimed_until_ms = 0;
  LogSpans backlog;  ///< Flushed logs, which only replicas need. They end at `flushed`.

  /// `not_found` if the folder has none.
  [[nodiscard]] static Result<Manifest> read(FileSystem& files, const std::string& folder);
  /// Errors call it `name`.
  [[nodiscard]] static Result<Manifest> decode(std::string_view bytes, const std::string& name);
  [[nodiscard]] std::string encode() const;
  void list(const Runs& stored);
  /// Writes it durably beside the folder's manifest, where a recovery ignores it.
  [[nodiscard]] Result<> stage(FileSystem& files, const std::string& folder) const;
  /// After a failure the folder has either the staged manifest or the one before.
  [[nodiscard]] static Result<> install_staged(FileSystem& files, const std::string& folder);
};

inline constexpr std::string_view kSnapshotsFolder = "snapshots";

[[nodiscard]] std::string manifest_path(const std::string& folder);
[[nodiscard]] std::string staged_manifest_path(const std::string& folder);
[[nodiscard]] std::string table_path(const std::string& folder, uint64_t number);
[[nodiscard]] std::string log_path(const std::string& folder, uint64_t number);

/// The number of a table or a log, from its name. Later files have higher numbers.
[[nodiscard]] std::optional<uint64_t> file_number(std::string_view name);

}  // namespace oneseek::storage
