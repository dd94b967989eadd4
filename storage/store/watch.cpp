#include "storage/store/watch.h"

#include <algorithm>

namespace oneseek::storage {

void WatchedKeys::add(Watch& watch, Database database, std::string_view name,
                      const std::optional<Item>& item) {
  const std::lock_guard lock(mutex_);
  for (auto [at, end] = watchers_.equal_range(name); at != end; ++at) {
    if (at->second.second == &watch && at->second.first.database == database) return;
  }
  watch.entries_.push_back(
      watchers_.emplace(name, std::pair(Key{database, item.has_value()}, &watch)));
  count_ = watchers_.size();
  if (!item) return;
  if (const int64_t at_ms = item->expires_at_ms; at_ms != kNoExpiry) {
    watch.first_expiry_ms_ = std::min(at_ms, watch.first_expiry_ms_.value_or(at_ms));
  }
}

void WatchedKeys::mark_watchers(Database database, std::string_view name) {
  const std::lock_guard lock(mutex_);
  for (auto [at, end] = watchers_.equal_range(name); at != end; ++at) {
    const auto& [key, watch] = at->second;
    if (key.database == database) mark(*watch);
  }
}

void WatchedKeys::note_replacement(const Test& changes) {
  lines_.note_replacement();
  const std::lock_guard lock(mutex_);
  for (const auto& [name, watcher] : watchers_) {
    const auto& [key, watch] = watcher;
    if (changes(name, key)) mark(*watch);
  }
}

void WatchedKeys::mark(Watch& watch) const {
  if (!watch.written_in_turn_) watch.written_in_turn_ = turn_;
}

void WatchedKeys::undo_turn() {
  const std::lock_guard lock(mutex_);
  for (const auto& [name, watcher] : watchers_) {
    std::optional<uint64_t>& written_in_turn = watcher.second->written_in_turn_;
    if (written_in_turn == turn_) written_in_turn.reset();
  }
}

Watch::~Watch() {
  const std::lock_guard lock(keys_->mutex_);
  for (const auto& entry : entries_) keys_->watchers_.erase(entry);
  keys_->count_ = keys_->watchers_.size();
}

}  // namespace oneseek::storage
