#include "server/pubsub/inbox.h"

#include "server/limits.h"

namespace oneseek::server::pubsub {

void Inbox::put(Delivery delivery) {
  std::unique_lock lock(mutex_);
  if (client_ == nullptr) return;
  // The new message is left out of the sum, so that one of any size reaches a client that keeps up.
  if (waiting_bytes_ > (budget_.tight() ? kMaxInboxBytesWhenTight : kMaxInboxBytes)) {
    lock.unlock();
    return overrun();
  }
  waiting_bytes_ += delivery.message->size_bytes();
  waiting_.push_back(std::move(delivery));
  client_->bell.ring();
}

std::optional<Delivery> Inbox::take() {
  const std::lock_guard lock(mutex_);
  if (waiting_.empty()) return std::nullopt;
  Delivery next = std::move(waiting_.front());
  waiting_.pop_front();
  waiting_bytes_ -= next.message->size_bytes();
  return next;
}

void Inbox::overrun() {
  const std::lock_guard lock(mutex_);
  if (client_ != nullptr) client_->dismiss(Dismissal::overrun);
  drop_all();
}

void Inbox::close() {
  const std::lock_guard lock(mutex_);
  drop_all();
}

bool Inbox::is_open() const {
  const std::lock_guard lock(mutex_);
  return client_ != nullptr && !client_->gone;
}

void Inbox::drop_all() {
  client_ = nullptr;
  waiting_.clear();
  waiting_bytes_ = 0;
}

}  // namespace oneseek::server::pubsub
