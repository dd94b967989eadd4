#pragma once

#include <span>

#include "storage/check/repair.h"
#include "storage/snapshot/version_file.h"

namespace oneseek::storage {

/// Copies a store's sound snapshots under their own names. What is readable of a damaged one gets a
/// new name, so that no reader takes the part for the whole.
[[nodiscard]] Result<> repair_named_snapshots(const RepairOptions& options,
                                              std::span<const VersionFile> snapshots,
                                              RepairReport& report);

}  // namespace oneseek::storage
