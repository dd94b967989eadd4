#pragma once

#include <deque>
#include <mutex>
#include <unordered_map>

#include "server/scripts/script.h"

namespace oneseek::server::scripts {

/// The scripts that EVALSHA can name. Safe to call from any thread.
///
/// When it is full it drops a script that has not run lately. Those that came by SCRIPT LOAD go
/// last, because their clients may be unable to send them again.
class ScriptCache {
 public:
  static constexpr size_t kMaxScripts = 10'000;
  static constexpr size_t kMaxBytes = size_t{64} << 20;

  enum class Source { eval, load };

  ~ScriptCache() { clear(); }

  /// Null if it is absent.
  [[nodiscard]] std::shared_ptr<Script> find(const Sha& sha) const;
  void add(const std::shared_ptr<Script>& script, Source source);
  void clear() {
    const std::lock_guard lock(mutex_);
    for (const auto& [sha, entry] : entries_) entry.script->cached = false;
    entries_.clear();
    arrivals_.clear();
    loaded_.clear();
    size_bytes_ = 0;
  }

 private:
  struct Entry {
    std::shared_ptr<Script> script;
    bool loaded = false;
  };

  /// Moves the hand of the clock by one script, which may drop it.
  void advance();

  mutable std::mutex mutex_;
  std::unordered_map<Sha, Entry, Sha::Hash> entries_;
  std::deque<Sha> arrivals_;  ///< Each script starts here, and a loaded one moves on.
  std::deque<Sha> loaded_;
  size_t size_bytes_ = 0;
};

}  // namespace oneseek::server::scripts
