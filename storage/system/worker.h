#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

#include "oneseek/result.h"

namespace oneseek::storage {

/// A thread that does some work whenever it is woken, and at least once in each period.
class Worker {
 public:
  Worker() = default;
  ~Worker() { stop(); }

  /// `work` returns whether there is more to do at once. `name` has at most 15 characters.
  [[nodiscard]] Result<> start(const char* name, std::chrono::milliseconds period,
                               std::function<bool()> work);
  /// Any thread, at any time.
  void wake();
  /// Waits for the work under way.
  void stop();

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  bool woken_ = true;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace oneseek::storage
