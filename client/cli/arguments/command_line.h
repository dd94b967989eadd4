#pragma once

#include <functional>
#include <string>
#include <vector>

#include "client/cli/command_table.h"
#include "client/cli/target/target.h"

namespace oneseek::cli {

inline constexpr int kExitError = 2;

/// Runs the program's arguments: a command, or else the prompt. Returns the exit code.
[[nodiscard]] int run_program(std::vector<std::string> words);

using CommandRunner = std::function<Result<Answer>(Command& command)>;

/// Parses a line of the prompt, which cannot change the target, and gives its command to `run`.
/// Returns the exit code.
[[nodiscard]] int run_command(const std::vector<std::string>& words, const CommandRunner& run);

/// What the prompt can complete after a command's name.
struct Syntax {
  std::vector<std::string> options;  ///< Such as "--ttl".
  bool takes_file = false;
};

[[nodiscard]] Syntax syntax_of(const CommandRow& row);

}  // namespace oneseek::cli
