#include "storage/system/worker.h"

#include <pthread.h>

namespace oneseek::storage {

void Worker::start(const char* name, std::chrono::milliseconds period, std::function<bool()> work) {
  thread_ = std::thread([this, name, period, work = std::move(work)] {
    pthread_setname_np(pthread_self(), name);
    std::unique_lock lock(mutex_);
    while (!stopping_) {
      woken_ = false;
      lock.unlock();
      const auto next = std::chrono::steady_clock::now() + period;
      const bool more = work();
      lock.lock();
      changed_.wait_until(lock, next, [&] { return more || woken_ || stopping_; });
    }
  });
}

void Worker::wake() {
  {
    const std::lock_guard lock(mutex_);
    woken_ = true;
  }
  changed_.notify_one();
}

void Worker::stop() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  changed_.notify_one();
  if (thread_.joinable()) thread_.join();
}

}  // namespace oneseek::storage
