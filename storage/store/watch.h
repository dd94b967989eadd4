#pragma once

#include <atomic>
#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "storage/base/item.h"

namespace oneseek::storage {

class Watch;

/// The keys that are being watched. Safe on any thread.
class WatchedKeys {
 public:
  void add(Watch& watch, std::string_view key, const std::optional<Item>& item);

  void note_write(std::string_view key) {
    if (count_.load(std::memory_order_relaxed) > 0) [[unlikely]]
      mark_watchers(key);
  }
  /// A clearing changes only the keys that existed, and a restore may change any.
  void note_replacement(bool of_absent_keys_too);

 private:
  friend class Watch;
  using Watchers = std::multimap<std::string, Watch*, std::less<>>;

  void mark_watchers(std::string_view key);

  std::mutex mutex_;
  Watchers watchers_;
  std::atomic<size_t> count_{0};
};

/// Apart from its destruction, it is touched only within a transaction's turn.
class Watch {
 public:
  explicit Watch(WatchedKeys& keys) : keys_(&keys) {}
  Watch(const Watch&) = delete;
  Watch& operator=(const Watch&) = delete;
  ~Watch();

  [[nodiscard]] bool changed(int64_t now_ms) const {
    return written_ || (first_expiry_ms_ && *first_expiry_ms_ <= now_ms);
  }

 private:
  friend class WatchedKeys;

  WatchedKeys* keys_;
  std::vector<WatchedKeys::Watchers::iterator> entries_;
  bool written_ = false;
  bool any_existed_ = false;
  std::optional<int64_t> first_expiry_ms_;
};

}  // namespace oneseek::storage
