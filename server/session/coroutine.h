#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>

#include "storage/system/worker.h"

namespace oneseek::server {

/// Lets one long call produce any number of replies. The call runs on a thread of its own, which
/// works only while `resume` waits for it, so the two may share any data without a lock.
class Coroutine {
 public:
  /// Waits until the body, whose `pause` now gives false, has returned. So declare it after all
  /// that the body uses.
  ~Coroutine();

  /// `name` has at most 15 characters. The body begins at the first `resume`.
  [[nodiscard]] Result<> start(const char* name, std::function<void()> body);
  /// Runs the body until it pauses or returns.
  void resume();
  /// For the body. False if it will never be resumed, and must return.
  [[nodiscard]] bool pause();

 private:
  [[nodiscard]] bool await_turn();

  std::mutex mutex_;
  std::condition_variable changed_;
  bool running_ = false;
  bool ended_ = false;
  storage::Worker thread_;
};

}  // namespace oneseek::server
