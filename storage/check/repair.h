#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "storage/base/space.h"
#include "storage/system/file_system.h"
#include "storage/system/random.h"

namespace oneseek::storage {

/// What repair knows to be wrong with one key. The gravest comes first.
enum class Doubt {
  lost,        ///< Its newest value or one of its pages is damaged, so the key is left out.
  stale,       ///< It is saved, but a newer value or a deletion may have been lost.
  write_lost,  ///< A damaged write in the log seems to have been to this key.
};

struct DoubtfulKey {
  std::optional<Database> database;  ///< In the copy. A damaged write may name none that it has.
  std::string_view key;
  Doubt doubt;
};

struct RepairOptions {
  std::string from;
  std::string to;
  /// Called once `to` exists. Most lost keys cannot be named: their names are lost with them.
  std::function<void(const DoubtfulKey&)> on_doubt = [](const DoubtfulKey&) {};
  FileSystem* files = &system_file_system();
  Random* random = &system_random();
};

struct RepairReport {
  uint64_t keys = 0;  ///< With any strings that have expired.
  uint64_t snapshots = 0;
  bool complete = true;  ///< Whether the copy is known to hold all that the original did.
  /// For each damaged file: what is wrong, and what was lost by it.
  std::vector<std::string> findings;
};

/// Saves all that is readable of a stopped store, named snapshots too, as a new store in the folder
/// `to`, which must be absent or empty. It changes nothing in `from`.
[[nodiscard]] Result<RepairReport> repair_store(const RepairOptions& options);

/// The same for one snapshot file. Damaged fingerprints cannot be saved: a part of them would deny
/// members.
[[nodiscard]] Result<RepairReport> repair_snapshot(const RepairOptions& options);

}  // namespace oneseek::storage
