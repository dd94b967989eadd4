#pragma once

#include <string>

#include "oneseek/result.h"

namespace oneseek::cli {

[[nodiscard]] bool input_is_terminal();

/// Appends what standard input has ready, waiting only for its first byte. False at its end.
[[nodiscard]] Result<bool> read_some_input(std::string& bytes);

}  // namespace oneseek::cli
