#include "server/log.h"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

#include <string>

namespace oneseek::server {
namespace {

spdlog::logger& logger() {
  static spdlog::logger instance = [] {
    spdlog::logger made("oneseekd", std::make_shared<spdlog::sinks::stderr_sink_mt>());
    made.set_pattern("%Y-%m-%dT%H:%M:%S.%eZ %l %v", spdlog::pattern_time_type::utc);
    return made;
  }();
  return instance;
}

void write_log_line(spdlog::level::level_enum level, std::string_view message) {
  if (!logger().should_log(level)) return;
  std::string line;
  for (const char byte : message) {
    const auto code = static_cast<unsigned char>(byte);
    if (code < 0x20 || code == 0x7f) {
      line += fmt::format("\\x{:02x}", code);
    } else {
      line += byte;
    }
  }
  logger().log(level, spdlog::string_view_t(line));
}

}  // namespace

bool is_log_level(std::string_view level) {
  return level == "debug" || level == "info" || level == "warning" || level == "warn" ||
         level == "error" || level == "off";
}

void set_log_level(std::string_view level) {
  logger().set_level(spdlog::level::from_str(std::string(level)));
}

void log_debug(std::string_view message) {
  write_log_line(spdlog::level::debug, message);
}
void log_info(std::string_view message) {
  write_log_line(spdlog::level::info, message);
}
void log_warning(std::string_view message) {
  write_log_line(spdlog::level::warn, message);
}
void log_error(std::string_view message) {
  write_log_line(spdlog::level::err, message);
}

}  // namespace oneseek::server
