#include "server/commands/pushes.h"

namespace oneseek::server::commands {
namespace {

void encode_delivery(const pubsub::Delivery& delivery, Reply& reply) {
  const pubsub::Message& message = *delivery.message;
  switch (delivery.subscription->kind) {
    case pubsub::kMonitor:
      return reply.status(message.payload());
    case pubsub::kRelay:  // Only a Feeder subscribes to that, and it makes its own frames.
    case pubsub::kChannel:
      reply.push(3);
      reply.bulk("message");
      break;
    case pubsub::kShardChannel:
      reply.push(3);
      reply.bulk("smessage");
      break;
    case pubsub::kPattern:
      reply.push(4);
      reply.bulks({"pmessage", delivery.subscription->name});
      break;
  }
  reply.bulks({message.channel(), message.payload()});
}

}  // namespace

bool write_pushes(ClientState& client) {
  Session& session = client.session;
  if (!client.subscriber) return !session.paused();
  while (!session.paused()) {
    const std::optional<pubsub::Delivery> delivery = client.subscriber->next();
    if (!delivery) return true;
    client.encoder.start(session.replies());
    encode_delivery(*delivery, client.encoder);
    client.encoder.end_push();
    if (!session.replies().finish_push()) client.subscriber->overrun();
  }
  // More may be waiting. The turn comes once there is room.
  client.record.bell.ring();
  return false;
}

}  // namespace oneseek::server::commands
