#include "server/log.h"

#include <fmt/format.h>
#include <poll.h>
#include <spdlog/logger.h>
#include <spdlog/sinks/base_sink.h>
#include <unistd.h>

#include <atomic>
#include <mutex>
#include <string>

#include "server/log_writer.h"

namespace oneseek::server {
namespace {

constexpr std::chrono::milliseconds kLogPatience{500};

std::atomic<LogWriter*> log_writer = nullptr;

class StandardErrorSink : public spdlog::sinks::base_sink<std::mutex> {
  void sink_it_(const spdlog::details::log_msg& message) override {
    spdlog::memory_buf_t line;
    formatter_->format(message, line);
    if (LogWriter* writer = log_writer) {
      writer->add({line.data(), line.size()});
    } else {
      write_to_standard_error({line.data(), line.size()});
    }
  }
  void flush_() override {}
};

/// Never destroyed, because the writer's thread may use it while the process exits.
spdlog::logger& logger() {
  static spdlog::logger* const instance = [] {
    auto* made = new spdlog::logger("oneseekd", std::make_shared<StandardErrorSink>());
    made->set_pattern("%Y-%m-%dT%H:%M:%S.%eZ %l %v", spdlog::pattern_time_type::utc);
    made->set_error_handler([](const std::string& /*cause*/) {
      if (LogWriter* writer = log_writer) writer->count_drop();
    });
    return made;
  }();
  return *instance;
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

void start_log_writer() {
  log_writer = new LogWriter([](uint64_t lines) {
    log_error(fmt::format("{} log lines were dropped, as standard error did not take them", lines));
  });
}

uint64_t dropped_log_lines() {
  const LogWriter* writer = log_writer;
  return writer != nullptr ? writer->dropped() : 0;
}

void finish_log(std::string_view last_words) {
  if (LogWriter* writer = log_writer) writer->flush(kLogPatience);
  pollfd room{.fd = STDERR_FILENO, .events = POLLOUT};
  if (!last_words.empty() && poll(&room, 1, static_cast<int>(kLogPatience.count())) == 1) {
    write_to_standard_error(last_words);
  }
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
