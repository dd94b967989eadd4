#include "server/pubsub/topics.h"

#include <mutex>

#include "server/pubsub/inbox.h"
#include "storage/base/glob.h"

namespace oneseek::server::pubsub {

bool matches_channel(std::string_view pattern, std::string_view channel) {
  return channel.empty() ? pattern.empty() : storage::glob_matches(pattern, channel);
}

void Topics::add(const std::shared_ptr<const Subscription>& subscription) {
  const std::lock_guard lock(mutex_);
  audiences_[subscription->kind][subscription->name].insert(subscription);
  if (subscription->kind == kMonitor) monitored_ = true;
}

void Topics::remove(const std::shared_ptr<const Subscription>& subscription) {
  const std::lock_guard lock(mutex_);
  auto& topics = audiences_[subscription->kind];
  const auto topic = topics.find(subscription->name);
  topic->second.erase(subscription);
  if (topic->second.empty()) topics.erase(topic);
  if (subscription->kind == kMonitor) monitored_ = !topics.empty();
}

void Topics::address(TopicKind kind, std::string_view name,
                     std::vector<Delivery>& deliveries) const {
  const auto address_all = [&](const Audience& audience) {
    for (const auto& subscription : audience) {
      if (subscription->inbox->is_open()) deliveries.push_back({subscription, nullptr});
    }
  };
  const std::shared_lock lock(mutex_);
  if (const auto topic = audiences_[kind].find(name); topic != audiences_[kind].end()) {
    address_all(topic->second);
  }
  if (kind != kChannel) return;
  for (const auto& [pattern, audience] : audiences_[kPattern]) {
    if (matches_channel(pattern, name)) address_all(audience);
  }
}

size_t Topics::count(TopicKind kind) const {
  const std::shared_lock lock(mutex_);
  return audiences_[kind].size();
}

size_t Topics::subscribers(TopicKind kind, std::string_view name) const {
  const std::shared_lock lock(mutex_);
  const auto topic = audiences_[kind].find(name);
  return topic == audiences_[kind].end() ? 0 : topic->second.size();
}

std::vector<std::string> Topics::names(TopicKind kind) const {
  const std::shared_lock lock(mutex_);
  std::vector<std::string> all;
  all.reserve(audiences_[kind].size());
  for (const auto& [name, audience] : audiences_[kind]) all.push_back(name);
  return all;
}

}  // namespace oneseek::server::pubsub
