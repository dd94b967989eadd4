#pragma once

#include <string>

#include "oneseek/client.h"

namespace oneseek::cli {

/// Each value in the tree that has no elements, on a line of its own. A nil is an empty line.
[[nodiscard]] std::string lines_of(const Value& value);
/// One line of JSON. Bytes that are not UTF-8 are {"base64":...}, and an error is {"error":...}. A
/// map is an object, or an array of keys and values in turn if any key is not text.
[[nodiscard]] std::string json_line_of(const Value& value);

}  // namespace oneseek::cli
