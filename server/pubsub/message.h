#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "server/pubsub/topic_kind.h"
#include "server/session/byte_queue.h"

namespace oneseek::server::pubsub {

class Inbox;

/// The one copy of what was published, which all its receivers share. It counts toward the budget.
class Message {
 public:
  Message(BufferBudget& budget, std::string_view channel, std::string_view payload)
      : budget_(budget), channel_(channel), payload_(payload) {
    budget_.adjust(0, size_bytes());
  }
  Message(const Message&) = delete;
  Message& operator=(const Message&) = delete;
  ~Message() { budget_.adjust(size_bytes(), 0); }

  [[nodiscard]] std::string_view channel() const { return channel_; }
  [[nodiscard]] std::string_view payload() const { return payload_; }
  [[nodiscard]] size_t size_bytes() const {
    return sizeof(Message) + channel_.size() + payload_.size();
  }

 private:
  BufferBudget& budget_;
  const std::string channel_;
  const std::string payload_;
};

/// One client's interest in one topic.
struct Subscription {
  TopicKind kind;
  std::string name;
  std::shared_ptr<Inbox> inbox;
  /// Only the client's Subscriber uses this. It drops the messages that were still on their way.
  bool cancelled = false;
};

/// One message on its way to one receiver.
struct Delivery {
  std::shared_ptr<const Subscription> subscription;
  std::shared_ptr<const Message> message;
};

}  // namespace oneseek::server::pubsub
