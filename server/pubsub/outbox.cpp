#include "server/pubsub/outbox.h"

#include <span>
#include <utility>

#include "server/limits.h"
#include "server/pubsub/inbox.h"

namespace oneseek::server::pubsub {

Result<size_t> Outbox::publish(TopicKind kind, std::string_view channel, std::string_view payload) {
  const size_t first = deliveries_.size();
  topics_.address(kind, channel, deliveries_);
  const size_t subscribers = deliveries_.size() - first;
  topics_.address(kRelay, relay_topic(kind), deliveries_);
  const Result<> filled = fill(first, channel, payload, published_bytes_, kMaxRequestBytes);
  if (filled) return subscribers;
  deliveries_.resize(first);
  return fail(filled.error());
}

void Outbox::show_monitors(std::string_view line) {
  const size_t first = deliveries_.size();
  topics_.address(kMonitor, {}, deliveries_);
  if (fill(first, {}, line, monitored_bytes_, kMaxInboxBytes)) return;
  for (const Delivery& missed : std::span(deliveries_).subspan(first)) {
    missed.subscription->inbox->overrun();
  }
  deliveries_.resize(first);
}

Result<> Outbox::fill(size_t first, std::string_view channel, std::string_view payload,
                      size_t& total_bytes, size_t limit_bytes) {
  const std::span<Delivery> addressed = std::span(deliveries_).subspan(first);
  if (addressed.empty()) return {};
  const size_t message_bytes = sizeof(Message) + channel.size() + payload.size();
  const size_t new_total_bytes = total_bytes + message_bytes + addressed.size_bytes();
  if (new_total_bytes > limit_bytes) {
    return fail(ErrorCode::limit_exceeded,
                "the messages of one transaction or script are over the limit of " +
                    std::to_string(limit_bytes >> 20) + " MiB");
  }
  if (total_bytes + message_bytes > ByteQueue::kSmallBytes && !budget_.has_room(message_bytes)) {
    return fail(ErrorCode::limit_exceeded, "the message does not fit " + budget_.describe_limit());
  }
  total_bytes = new_total_bytes;
  const auto message = std::make_shared<const Message>(budget_, channel, payload);
  for (Delivery& delivery : addressed) delivery.message = message;
  return {};
}

std::vector<Delivery> Outbox::take() {
  published_bytes_ = monitored_bytes_ = 0;
  return std::exchange(deliveries_, {});
}

}  // namespace oneseek::server::pubsub
