#include "server/pubsub/subscriber.h"

#include <utility>

namespace oneseek::server::pubsub {
namespace {

/// About what a subscription takes here and in the Topics, if it is its topic's only one.
size_t subscription_bytes(std::string_view name) {
  constexpr size_t kOverheadBytes = 448;
  return kOverheadBytes + 2 * name.size();
}

}  // namespace

Subscriber::Subscriber(Topics& topics, BufferBudget& budget, ClientRecord& client)
    : topics_(topics),
      budget_(budget),
      client_(client),
      inbox_(std::make_shared<Inbox>(client, budget)) {}

Subscriber::~Subscriber() {
  for (const auto& of_one_kind : subscriptions_) {
    for (const auto& [name, subscription] : of_one_kind) topics_.remove(subscription);
  }
  for (auto& count : client_.subscriptions) count = 0;
  budget_.adjust(size_bytes_, 0);
  inbox_->close();
}

Result<> Subscriber::check_room(std::span<const std::string_view> names) const {
  size_t more_bytes = 0;
  for (const std::string_view name : names) more_bytes += subscription_bytes(name);
  if (size_bytes_ + more_bytes <= ByteQueue::kSmallBytes || budget_.has_room(more_bytes)) return {};
  return fail(ErrorCode::limit_exceeded,
              "the subscriptions do not fit " + budget_.describe_limit());
}

void Subscriber::subscribe(TopicKind kind, std::string_view name) {
  if (subscriptions_[kind].contains(name)) return;
  const auto added = std::make_shared<Subscription>(Subscription{kind, std::string(name), inbox_});
  subscriptions_[kind].emplace(added->name, added);
  topics_.add(added);
  recount(kind, size_bytes_ + subscription_bytes(name));
}

void Subscriber::unsubscribe(TopicKind kind, std::string_view name) {
  const auto removed = subscriptions_[kind].extract(name);
  if (removed.empty()) return;
  removed.mapped()->cancelled = true;
  topics_.remove(removed.mapped());
  recount(kind, size_bytes_ - subscription_bytes(name));
}

void Subscriber::recount(TopicKind kind, size_t size_bytes) {
  client_.subscriptions[kind] = count(kind);
  budget_.adjust(std::exchange(size_bytes_, size_bytes), size_bytes);
}

std::vector<std::string> Subscriber::names(TopicKind kind) const {
  std::vector<std::string> all;
  all.reserve(count(kind));
  for (const auto& [name, subscription] : subscriptions_[kind]) all.emplace_back(name);
  return all;
}

std::optional<Delivery> Subscriber::next() {
  std::optional<Delivery> delivery = inbox_->take();
  while (delivery && delivery->subscription->cancelled) delivery = inbox_->take();
  return delivery;
}

}  // namespace oneseek::server::pubsub
