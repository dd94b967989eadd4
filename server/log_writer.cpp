#include "server/log_writer.h"

#include <poll.h>
#include <pthread.h>
#include <unistd.h>

#include <cerrno>
#include <thread>
#include <utility>

namespace oneseek::server {
namespace {

constexpr size_t kMaxWaitingLogBytes = size_t{256} << 10;

}  // namespace

LogWriter::LogWriter(std::function<void(uint64_t)> report_drops)
    : report_drops_(std::move(report_drops)) {
  std::thread([this] { write_forever(); }).detach();
}

void LogWriter::add(std::string_view line) {
  const std::lock_guard lock(mutex_);
  if (waiting_bytes_ >= kMaxWaitingLogBytes) return count_drop();
  lines_.emplace_back(line);
  waiting_bytes_ += line.size();
  changed_.notify_all();
}

void LogWriter::flush(std::chrono::milliseconds patience) {
  std::unique_lock lock(mutex_);
  changed_.wait_for(lock, patience, [this] { return lines_.empty(); });
}

void LogWriter::write_forever() {
  pthread_setname_np(pthread_self(), "log");
  uint64_t reported = 0;
  std::unique_lock lock(mutex_);
  for (;;) {
    changed_.wait(lock, [this] { return !lines_.empty(); });
    const std::string& line = lines_.front();
    lock.unlock();
    const bool written = write_to_standard_error(line);
    lock.lock();
    if (!written) {
      count_drop();
    } else if (const uint64_t lost = dropped_ - reported; lost != 0 && lines_.size() == 1) {
      reported += lost;
      lock.unlock();  // The report is a line like any other.
      report_drops_(lost);
      lock.lock();
    }
    waiting_bytes_ -= line.size();
    lines_.pop_front();
    if (lines_.empty()) changed_.notify_all();
  }
}

bool write_to_standard_error(std::string_view text) {
  while (!text.empty()) {
    const ssize_t written = write(STDERR_FILENO, text.data(), text.size());
    if (written >= 0) {
      text.remove_prefix(static_cast<size_t>(written));
    } else if (errno == EAGAIN) {
      pollfd room{.fd = STDERR_FILENO, .events = POLLOUT};
      poll(&room, 1, -1);
    } else if (errno != EINTR) {
      return false;
    }
  }
  return true;
}

}  // namespace oneseek::server
