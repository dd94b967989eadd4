#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <functional>
#include <mutex>
#include <string>
#include <string_view>

namespace oneseek::server {

/// Takes lines from any thread, and writes them to standard error from a thread of its own. So a
/// full pipe or a slow disk holds up nobody else. That thread may be stuck for good, and is never
/// joined: do not destroy a LogWriter.
class LogWriter {
 public:
  /// Once a backlog has been written, `report_drops` is told how many lines were lost meanwhile.
  explicit LogWriter(std::function<void(uint64_t lines)> report_drops);

  /// Drops the line if too many wait already.
  void add(std::string_view line);
  void count_drop() { ++dropped_; }
  [[nodiscard]] uint64_t dropped() const { return dropped_; }
  /// Waits until all lines are written, or `patience` is up.
  void flush(std::chrono::milliseconds patience);

 private:
  void write_forever();

  const std::function<void(uint64_t)> report_drops_;
  std::atomic<uint64_t> dropped_ = 0;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<std::string> lines_;  ///< The first stays here while it is written.
  size_t waiting_bytes_ = 0;
};

/// Waits for room for as long as it takes. False on an error.
bool write_to_standard_error(std::string_view text);

}  // namespace oneseek::server
