#include "storage/system/worker.h"

#include <pthread.h>

#include <system_error>

#include "storage/system/failure.h"

namespace oneseek::storage {

Result<> Worker::start(const char* name, std::chrono::milliseconds period,
                       std::function<bool()> work) {
  auto run = [this, name, period, work = std::move(work)] {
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
  };
  try {
    thread_ = std::thread(std::move(run));
  } catch (const std::system_error& refusal) {
    return system_failure("start the thread", name, refusal.code().value());
  }
  return {};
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
