#include "storage/store/watch.h"

#include <algorithm>

namespace oneseek::storage {

void WatchedKeys::add(Watch& watch, std::string_view key, const std::optional<Item>& item) {
  const std::lock_guard lock(mutex_);
  const auto [begin, end] = watchers_.equal_range(key);
  if (std::any_of(begin, end, [&](const auto& entry) { return entry.second == &watch; })) return;
  watch.entries_.push_back(watchers_.emplace(key, &watch));
  count_ = watchers_.size();
  if (!item) return;
  watch.any_existed_ = true;
  if (const int64_t at_ms = item->expires_at_ms; at_ms != kNoExpiry) {
    watch.first_expiry_ms_ = std::min(at_ms, watch.first_expiry_ms_.value_or(at_ms));
  }
}

void WatchedKeys::mark_watchers(std::string_view key) {
  const std::lock_guard lock(mutex_);
  for (auto [at, end] = watchers_.equal_range(key); at != end; ++at) at->second->written_ = true;
}

void WatchedKeys::note_replacement(bool of_absent_keys_too) {
  const std::lock_guard lock(mutex_);
  for (const auto& [key, watch] : watchers_) {
    if (of_absent_keys_too || watch->any_existed_) watch->written_ = true;
  }
}

Watch::~Watch() {
  const std::lock_guard lock(keys_->mutex_);
  for (const auto& entry : entries_) keys_->watchers_.erase(entry);
  keys_->count_ = keys_->watchers_.size();
}

}  // namespace oneseek::storage
