#pragma once

#include <condition_variable>
#include <cstdint>
#include <mutex>

namespace oneseek::storage {

/// Serves threads in the order in which they came. With std::mutex, a thread that takes the lock
/// again at once can keep the others waiting for as long as it has work.
class FairMutex {
 public:
  void lock() {
    std::unique_lock lock(mutex_);
    const uint64_t mine = issued_++;
    changed_.wait(lock, [&] { return served_ == mine; });
  }

  void unlock() {
    const std::lock_guard lock(mutex_);
    ++served_;
    changed_.notify_all();
  }

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  uint64_t issued_ = 0;
  uint64_t served_ = 0;
};

}  // namespace oneseek::storage
