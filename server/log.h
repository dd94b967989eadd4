#pragma once

#include <cstdint>
#include <string_view>

namespace oneseek::server {

/// False unless `level` is debug, info, warning (or warn), error or off.
[[nodiscard]] bool is_log_level(std::string_view level);
void set_log_level(std::string_view level);

/// From now on, logging never waits for standard error. Lines are queued, or else dropped.
void start_log_writer();
[[nodiscard]] uint64_t dropped_log_lines();
/// Call it before exiting. It gives the queued lines, and then `last_words`, a moment to be
/// written. It needs no memory.
void finish_log(std::string_view last_words = {});

// Each writes one line to standard error, from any thread. Control bytes are escaped, so that no
// text can pass for a second line.
void log_debug(std::string_view message);
void log_info(std::string_view message);
void log_warning(std::string_view message);
void log_error(std::string_view message);

}  // namespace oneseek::server
