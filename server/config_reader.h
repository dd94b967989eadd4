#pragma once

#include <optional>

#include "server/config.h"

namespace oneseek::server {

/// Reads the flags, the environment and the config file, in falling order of precedence. Empty if
/// the command line asked for help or the version, which has then been printed.
[[nodiscard]] Result<std::optional<Config>> read_config(int argc, const char* const* argv);

}  // namespace oneseek::server
