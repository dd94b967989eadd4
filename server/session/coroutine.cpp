#include "server/session/coroutine.h"

namespace oneseek::server {

Coroutine::~Coroutine() {
  {
    const std::lock_guard lock(mutex_);
    ended_ = true;
  }
  changed_.notify_one();
  thread_.stop();
}

Result<> Coroutine::start(const char* name, std::function<void()> body) {
  return thread_.start(name, std::chrono::hours(1), [this, run = std::move(body)] {
    if (await_turn()) run();
    const std::lock_guard lock(mutex_);
    ended_ = true;
    changed_.notify_one();
    return false;
  });
}

void Coroutine::resume() {
  std::unique_lock lock(mutex_);
  running_ = true;
  changed_.notify_one();
  changed_.wait(lock, [this] { return !running_ || ended_; });
}

bool Coroutine::pause() {
  {
    const std::lock_guard lock(mutex_);
    running_ = false;
  }
  changed_.notify_one();
  return await_turn();
}

bool Coroutine::await_turn() {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [this] { return running_ || ended_; });
  return !ended_;
}

}  // namespace oneseek::server
