#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <deque>
#include <mutex>
#include <span>
#include <string>
#include <vector>

#include "server/session/clients.h"

namespace oneseek::server {

/// The latest commands that ran for long. Safe to call from any thread.
class SlowLog {
 public:
  /// An entry takes up to about 7 KiB.
  static constexpr int64_t kMostEntries = 10'000;

  struct Entry {
    uint64_t id = 0;
    std::chrono::system_clock::time_point ended;
    std::chrono::microseconds time{};
    std::vector<std::string> words;  ///< Only the start of many or long ones.
    std::string peer;
    std::string client_name;
  };

  [[nodiscard]] bool wants(std::chrono::nanoseconds time) const {
    const int64_t least_us = threshold_us();
    return least_us >= 0 && time / std::chrono::microseconds(1) >= least_us;
  }
  void add(std::span<const std::string_view> words, std::chrono::nanoseconds time,
           const ClientRecord& client);

  /// Up to `count`, the newest first.
  [[nodiscard]] std::vector<Entry> latest(size_t count) const;
  [[nodiscard]] size_t size() const;
  void clear();

  /// Below zero, nothing is wanted.
  [[nodiscard]] int64_t threshold_us() const {
    return threshold_us_.load(std::memory_order_relaxed);
  }
  void set_threshold_us(int64_t least_us) { threshold_us_ = least_us; }
  [[nodiscard]] size_t capacity() const;
  void set_capacity(size_t entries);

 private:
  std::atomic<int64_t> threshold_us_ = 10'000;
  mutable std::mutex mutex_;
  size_t capacity_ = 128;
  uint64_t next_id_ = 0;
  std::deque<Entry> entries_;
};

}  // namespace oneseek::server
