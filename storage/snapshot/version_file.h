#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "oneseek/result.h"

namespace oneseek::storage {

inline constexpr size_t kMaxSnapshotNameBytes = 128;

/// A name is letters, digits and `_.-:+@`, and does not start with a dot: it is never a path.
[[nodiscard]] Result<> check_snapshot_name(std::string_view name);

/// A file in the snapshots folder. The files' names are the whole catalog:
///
///   NAME~GENERATION~TIME.snapshot    NAME~GENERATION~TIME.deleted
///
/// A name's highest generation is its current version, and the next is its previous one. A deleted
/// file cancels all below it. So every change is one rename to a new generation, which is atomic.
struct VersionFile {
  std::string name;
  uint64_t generation = 0;
  int64_t switched_at_ms = 0;
  bool deleted = false;

  [[nodiscard]] static std::optional<VersionFile> parse(std::string_view file_name);
  [[nodiscard]] std::string file_name() const;
};

/// What a listing of the snapshots folder means.
struct Versions {
  struct Pair {
    VersionFile current;
    std::optional<VersionFile> previous;
  };

  explicit Versions(std::span<const std::string> file_names);

  std::vector<Pair> live;
  std::vector<VersionFile> obsolete;
  std::vector<VersionFile> deleted;  ///< They may go only once the obsolete are gone for good.
  uint64_t highest_generation = 0;
};

}  // namespace oneseek::storage
