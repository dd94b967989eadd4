#pragma once

#include <string_view>

namespace oneseek::server {

/// False unless `level` is debug, info, warning (or warn), error or off.
[[nodiscard]] bool is_log_level(std::string_view level);
void set_log_level(std::string_view level);

// Each writes one line to standard error, from any thread. Control bytes are escaped, so that no
// text can pass for a second line.
void log_debug(std::string_view message);
void log_info(std::string_view message);
void log_warning(std::string_view message);
void log_error(std::string_view message);

}  // namespace oneseek::server
