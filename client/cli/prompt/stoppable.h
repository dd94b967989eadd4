#pragma once

#include "client/cli/target/target.h"

namespace oneseek::cli {

/// Runs a command under an InterruptWatch, so that Ctrl-C ends it and not the prompt. Work on files
/// never waits for a server, and would not notice. So it runs in a child process.
[[nodiscard]] Result<Answer> run_stoppably(Command& command, Target& target);

}  // namespace oneseek::cli
