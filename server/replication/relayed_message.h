#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "server/pubsub/topic_kind.h"
#include "storage/format/bytes.h"

namespace oneseek::server::replication {

/// A published message on its way from a primary to a replica, as the payload of a frame.
///
///   | to a shard channel 1 | channel, sized | payload |
struct RelayedMessage {
  pubsub::TopicKind kind;
  std::string_view channel;
  std::string_view payload;

  [[nodiscard]] static std::optional<RelayedMessage> decode(std::string_view bytes) {
    uint8_t sharded = 0;
    std::string_view name;
    if (!storage::take(bytes, sharded) || !storage::take_sized(bytes, name)) return std::nullopt;
    return RelayedMessage{sharded != 0 ? pubsub::kShardChannel : pubsub::kChannel, name, bytes};
  }

  void append_to(std::string& out) const {
    storage::append(out, static_cast<uint8_t>(kind == pubsub::kShardChannel));
    storage::append_sized(out, channel);
    out += payload;
  }
};

}  // namespace oneseek::server::replication
