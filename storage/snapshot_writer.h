#pragma once

#include <memory>
#include <string>

#include "storage/base/options.h"
#include "storage/store/view.h"

namespace oneseek::storage {

/// Writes the live keys of a view that has no memory tables as a snapshot file, durably. A paged
/// string becomes a plain one, so that any release can return it from the file without a copy.
[[nodiscard]] Result<> write_as_snapshot(const std::shared_ptr<const View>& view,
                                         const Options& options, const std::string& path);

}  // namespace oneseek::storage
