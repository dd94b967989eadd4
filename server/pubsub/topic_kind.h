#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace oneseek::server::pubsub {

/// A topic is what a client subscribes to. The lines of MONITOR are one topic, with no name.
enum TopicKind : uint8_t { kChannel, kPattern, kShardChannel, kMonitor, kRelay };

/// The topic of kind kRelay that gives a replica all messages of the kind `published`.
[[nodiscard]] constexpr std::string_view relay_topic(TopicKind published) {
  return published == kShardChannel ? "shard channels" : "channels";
}

template <typename T>
using ForEachKind = std::array<T, kRelay + 1>;

}  // namespace oneseek::server::pubsub
