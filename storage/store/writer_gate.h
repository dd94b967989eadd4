#pragma once

#include <atomic>
#include <shared_mutex>

namespace oneseek::storage {

/// Keeps threads that must not block from queueing behind a lengthy transaction. They hold a pass
/// while they write, and a lengthy writer locks the gate before it takes any other lock.
class WriterGate {
 public:
  using Pass = std::shared_lock<std::shared_mutex>;

  /// Never waits. The pass is empty while a lengthy writer has the gate, or is waiting for it.
  [[nodiscard]] Pass try_pass() { return closed() ? Pass() : Pass(mutex_, std::try_to_lock); }
  [[nodiscard]] bool closed() const { return lengthy_writers_.load(std::memory_order_relaxed) > 0; }

  /// Waits for the passes that are out.
  void lock() {
    ++lengthy_writers_;
    mutex_.lock();
  }
  void unlock() {
    mutex_.unlock();
    --lengthy_writers_;
  }

 private:
  std::shared_mutex mutex_;
  std::atomic<size_t> lengthy_writers_{0};
};

}  // namespace oneseek::storage
