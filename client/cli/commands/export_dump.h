#pragma once

#include "client/cli/target/target.h"

namespace oneseek::cli {

/// `export --format rdb`: prints the target's keys as a dump for Redis.
[[nodiscard]] Result<> export_dump(Target& target, const std::optional<std::string>& match);

}  // namespace oneseek::cli
