#pragma once

#include "client/cli/target/target.h"

namespace oneseek::cli {

/// Runs the lines of standard input as commands. On a terminal they are typed, with history and
/// completion. Otherwise they are a script, which stops at its first error. Returns the exit code.
[[nodiscard]] int run_prompt(Target& target);

}  // namespace oneseek::cli
