#pragma once

#include <chrono>
#include <cstdint>
#include <mutex>
#include <optional>
#include <string>

#include "server/session/bell.h"

namespace oneseek::server::replication {

enum class Phase {
  connecting,  ///< Also between two attempts.
  copying,
  following,
  refusing,  ///< The primary's data is unrelated to the store's. The attempts go on.
  stopped,   ///< It makes no more attempts until it is told to.
};

/// How the link to the primary is doing. None of this is stored.
struct LinkState {
  using Time = std::chrono::steady_clock::time_point;

  uint64_t tenure = 0;  ///< That of the RoleNote which it is about.
  Phase phase = Phase::connecting;
  std::string
      error;  ///< One line on why the last attempt ended. It may name a key, so it is not logged.
  Time down_since = std::chrono::steady_clock::now();
  /// What is at the address now has never been followed, so `down_since` says nothing of it.
  bool was_refused = false;
  std::optional<Time> last_heard;
  uint64_t received_offset = 0;

  struct Copy {
    std::optional<uint64_t> total_bytes;
    uint64_t received_bytes = 0;
    uint64_t loaded_bytes = 0;
    uint64_t keys = 0;
  } copy;
};

/// Where the Follower posts the state of its link for commands to read. Safe on any thread.
class LinkBoard {
 public:
  [[nodiscard]] LinkState state() const {
    const std::lock_guard lock(mutex_);
    return state_;
  }
  template <typename Change>
  void post(Change change) {
    const std::lock_guard lock(mutex_);
    change(state_);
  }

  /// Ring it within the transaction that changes the role.
  Bell bell;

 private:
  mutable std::mutex mutex_;
  LinkState state_;
};

}  // namespace oneseek::server::replication
