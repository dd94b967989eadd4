#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <utility>

namespace oneseek::server {

/// How any thread gets a connection's attention: it leaves its news where that connection will
/// look, and then rings. The connection's Protocol gets a turn on its own thread, with or without
/// new input. Many rings before that turn cost one wake-up.
class Bell {
 public:
  /// `wake` runs on the ringing thread, and must only arrange for the turn. Once it is replaced, by
  /// null for a connection that closes, it is never called again.
  void connect(std::function<void()> wake) {
    const std::lock_guard lock(mutex_);
    wake_ = std::move(wake);
  }

  void ring() {
    if (rung_.exchange(true)) return;
    const std::lock_guard lock(mutex_);
    if (wake_) wake_();
  }

  /// Call it before looking for the news, so that later news rings again.
  void answer() { rung_.exchange(false); }

 private:
  std::atomic<bool> rung_ = false;
  std::mutex mutex_;
  std::function<void()> wake_;
};

}  // namespace oneseek::server
