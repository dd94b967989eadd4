#pragma once

#include <string>
#include <string_view>

#include "oneseek/result.h"

namespace oneseek::cli {

/// What some editors put at the start of a file. It is no part of the first line.
inline constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";

[[nodiscard]] bool input_is_terminal();

/// Appends what standard input has ready, waiting only for its first byte. False at its end.
[[nodiscard]] Result<bool> read_some_input(std::string& bytes);

}  // namespace oneseek::cli
