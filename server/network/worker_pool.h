#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>
#include <vector>

#include "server/network/event_loop.h"

namespace oneseek::server {

/// Threads that may block. They take tasks in order.
class WorkerPool {
 public:
  /// A thread that cannot start ends the process: see exhaustion.h. Asio's pool would hang then.
  explicit WorkerPool(size_t threads);
  /// Waits for all tasks.
  ~WorkerPool();

  /// From any thread.
  void post(Task task);

 private:
  /// Waits for one. Null once the pool is ending and none is left.
  [[nodiscard]] Task take();

  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Task> tasks_;
  bool ending_ = false;
  std::vector<std::thread> threads_;
};

}  // namespace oneseek::server
