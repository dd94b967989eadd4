#pragma once

#include <string>

#include "storage/base/stats.h"

namespace oneseek::cli {

/// What an operator asks first, one line each. `info_text` is the reply to INFO. It is empty for a
/// snapshot and for an older server, and then the lines that need it are left out.
[[nodiscard]] std::string overview_of(const storage::Stats& stats, const std::string& info_text);

}  // namespace oneseek::cli
