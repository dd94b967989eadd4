#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "storage/base/item.h"
#include "storage/base/space.h"
#include "storage/store/waiting_lines.h"

namespace oneseek::storage {

class Watch;

/// The keys that are being watched or waited on. Safe on any thread.
class WatchedKeys {
 public:
  /// One key of a Watch, as it was when it was added.
  struct Key {
    Database database;
    bool existed;
  };
  using Test = std::function<bool(std::string_view name, const Key& key)>;

  void add(Watch& watch, Database database, std::string_view name, const std::optional<Item>& item);

  /// While it is false, `note_write` does nothing.
  [[nodiscard]] bool has_listeners() const { return count_ > 0 || lines_.occupied(); }
  void note_write(Database database, std::string_view name) {
    if (count_.load(std::memory_order_relaxed) > 0) [[unlikely]]
      mark_watchers(database, name);
    lines_.note_write(database, name);
  }
  /// For what replaces whole databases. `changes` says whether it changes a key.
  void note_replacement(const Test& changes);

  /// Call it as a transaction takes its turn. What has been noted before is then final.
  void begin_turn() { ++turn_; }
  /// Forgets what this turn has noted, so that a request that is run again does not meet the writes
  /// of its first attempt.
  void undo_turn();

  [[nodiscard]] WaitingLines& lines() { return lines_; }

 private:
  friend class Watch;
  using Watchers = std::multimap<std::string, std::pair<Key, Watch*>, std::less<>>;

  void mark_watchers(Database database, std::string_view name);
  void mark(Watch& watch) const;

  std::mutex mutex_;
  Watchers watchers_;
  std::atomic<size_t> count_{0};
  uint64_t turn_ = 0;  ///< Touched only within a turn.
  WaitingLines lines_;
};

/// Apart from its destruction, it is touched only within a transaction's turn.
class Watch {
 public:
  explicit Watch(WatchedKeys& keys) : keys_(&keys) {}
  Watch(const Watch&) = delete;
  Watch& operator=(const Watch&) = delete;
  ~Watch();

  [[nodiscard]] bool changed(int64_t now_ms) const {
    return written_in_turn_ || (first_expiry_ms_ && *first_expiry_ms_ <= now_ms);
  }

 private:
  friend class WatchedKeys;

  WatchedKeys* keys_;
  std::vector<WatchedKeys::Watchers::iterator> entries_;
  std::optional<uint64_t> written_in_turn_;  ///< The first.
  std::optional<int64_t> first_expiry_ms_;
};

}  // namespace oneseek::storage
