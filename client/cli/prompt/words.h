#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "oneseek/result.h"

namespace oneseek::cli {

/// Splits a line of the prompt at blanks. Single quotes keep every byte. Elsewhere a backslash
/// starts \n, \t, \r or \xNN, or makes the next byte stand for itself. A word that is a JSON object
/// or array stays as typed, with its quotes and blanks.
[[nodiscard]] Result<std::vector<std::string>> split_words(std::string_view line);

}  // namespace oneseek::cli
