#pragma once

#include <atomic>
#include <cstdint>

namespace oneseek::server::scripts {

/// Lets SCRIPT KILL reach the scripts that run on workers. Safe to use from any thread.
class KillSwitch {
 public:
  /// Lasts as long as one script runs.
  class Listener {
   public:
    explicit Listener(KillSwitch& source) : source_(source), kills_before_(source.kills_) {
      ++source_.listeners_;
    }
    Listener(const Listener&) = delete;
    Listener& operator=(const Listener&) = delete;
    ~Listener() { --source_.listeners_; }

    [[nodiscard]] bool killed() const { return source_.kills_ != kills_before_; }

   private:
    KillSwitch& source_;
    const uint64_t kills_before_;
  };

  /// False if no script listens.
  [[nodiscard]] bool kill_all() {
    if (listeners_ == 0) return false;
    ++kills_;
    return true;
  }

 private:
  std::atomic<uint64_t> kills_ = 0;
  std::atomic<size_t> listeners_ = 0;
};

}  // namespace oneseek::server::scripts
