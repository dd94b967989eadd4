#pragma once

#include <string>

#include "oneseek/client.h"

namespace oneseek::cli {

/// Pulls a snapshot to `path`, which changes only once the new file is whole, synced and verified.
[[nodiscard]] Result<> download_snapshot(const Client& client, const std::string& name,
                                         const std::string& path);

}  // namespace oneseek::cli
