#include "server/pubsub/courier.h"

#include "server/pubsub/inbox.h"

namespace oneseek::server::pubsub {
namespace {

void deliver(std::vector<Delivery>& deliveries) {
  for (Delivery& delivery : deliveries) {
    // The subscription may be all that keeps the inbox alive, and the inbox may drop it.
    const std::shared_ptr<Inbox> inbox = delivery.subscription->inbox;
    inbox->put(std::move(delivery));
  }
}

}  // namespace

void Courier::send(std::vector<Delivery> deliveries, storage::Ticket ticket) {
  const std::lock_guard lock(mutex_);
  if (ticket == 0) {
    if (!held_.empty()) release_settled();
    return deliver(deliveries);
  }
  held_.emplace(ticket, std::move(deliveries));
  release_settled();
}

void Courier::release_settled() {
  while (!held_.empty()) {
    const auto oldest = held_.begin();
    const Result<bool> durable = durable_(oldest->first);
    if (durable && !*durable) break;
    if (durable) deliver(oldest->second);
    held_.erase(oldest);
  }
  holding_ = !held_.empty();
}

}  // namespace oneseek::server::pubsub
