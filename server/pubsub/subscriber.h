#pragma once

#include <map>
#include <optional>
#include <span>

#include "server/pubsub/inbox.h"
#include "server/pubsub/topics.h"

namespace oneseek::server::pubsub {

/// One client's subscriptions, which count toward the budget and end with it. It belongs to the
/// thread that has the client's Protocol.
class Subscriber {
 public:
  Subscriber(Topics& topics, BufferBudget& budget, ClientRecord& client);
  Subscriber(const Subscriber&) = delete;
  Subscriber& operator=(const Subscriber&) = delete;
  ~Subscriber();

  /// An error if the budget could not take subscriptions to all of these.
  [[nodiscard]] Result<> check_room(std::span<const std::string_view> names) const;
  /// Neither does anything the second time.
  void subscribe(TopicKind kind, std::string_view name);
  void unsubscribe(TopicKind kind, std::string_view name);

  [[nodiscard]] std::vector<std::string> names(TopicKind kind) const;
  [[nodiscard]] size_t count(TopicKind kind) const { return subscriptions_[kind].size(); }

  /// The oldest waiting message of a subscription that still stands.
  [[nodiscard]] std::optional<Delivery> next();
  /// For a message that could not be passed on.
  void overrun() { inbox_->overrun(); }

 private:
  void recount(TopicKind kind, size_t size_bytes);

  Topics& topics_;
  BufferBudget& budget_;
  ClientRecord& client_;
  std::shared_ptr<Inbox> inbox_;
  /// Each key views the name in its value.
  ForEachKind<std::map<std::string_view, std::shared_ptr<Subscription>>> subscriptions_;
  size_t size_bytes_ = 0;
};

}  // namespace oneseek::server::pubsub
