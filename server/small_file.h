#pragma once

#include <string>

#include "oneseek/result.h"

// The files that settings name, such as a password or the config file.

namespace oneseek::server {

/// All of a file of under 1 MiB. An error gives the cause alone, and the caller names the file.
[[nodiscard]] Result<std::string> read_small_file(const std::string& path);

[[nodiscard]] std::string without_line_ends(const std::string& text);
/// Drops what editors and shells add unseen: a byte-order mark in front, and line ends behind.
[[nodiscard]] std::string visible_part(const std::string& text);

}  // namespace oneseek::server
