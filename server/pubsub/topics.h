#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <shared_mutex>
#include <unordered_set>
#include <vector>

#include "server/pubsub/message.h"

namespace oneseek::server::pubsub {

/// As for keys, except that in Redis not even `*` matches the empty channel.
[[nodiscard]] bool matches_channel(std::string_view pattern, std::string_view channel);

/// Who subscribes to what. A topic exists while it has a subscriber. Safe to call from any thread.
class Topics {
 public:
  void add(const std::shared_ptr<const Subscription>& subscription);
  void remove(const std::shared_ptr<const Subscription>& subscription);

  /// Appends a Delivery with no message yet for each subscriber of the topic. For a channel, those
  /// of each pattern that matches it follow.
  void address(TopicKind kind, std::string_view name, std::vector<Delivery>& deliveries) const;

  [[nodiscard]] bool monitored() const { return monitored_.load(std::memory_order_relaxed); }
  [[nodiscard]] size_t count(TopicKind kind) const;
  [[nodiscard]] size_t subscribers(TopicKind kind, std::string_view name) const;
  [[nodiscard]] std::vector<std::string> names(TopicKind kind) const;

 private:
  using Audience = std::unordered_set<std::shared_ptr<const Subscription>>;

  /// Every request reads it, so it shares no cache line with the lock.
  alignas(64) std::atomic<bool> monitored_ = false;
  alignas(64) mutable std::shared_mutex mutex_;
  /// Ordered, so that no choice of names can make a lookup slow.
  ForEachKind<std::map<std::string, Audience, std::less<>>> audiences_;
};

}  // namespace oneseek::server::pubsub
