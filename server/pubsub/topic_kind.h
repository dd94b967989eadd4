#pragma once

#include <array>
#include <cstdint>

namespace oneseek::server::pubsub {

/// A topic is what a client subscribes to. The lines of MONITOR are one topic, with no name.
enum TopicKind : uint8_t { kChannel, kPattern, kShardChannel, kMonitor };

template <typename T>
using ForEachKind = std::array<T, kMonitor + 1>;

}  // namespace oneseek::server::pubsub
