#pragma once

#include <chrono>
#include <cstddef>

#include "storage/base/limits.h"

namespace oneseek::server {

/// One request as it is on the wire, and the requests that a transaction queues.
inline constexpr size_t kMaxRequestBytes = storage::kMaxTransactionBytes;
/// One reply as it is on the wire.
inline constexpr size_t kMaxReplyBytes = size_t{256} << 20;
/// The requests of one connection that wait for it to read its replies.
inline constexpr size_t kMaxBacklogBytes = kMaxRequestBytes;
/// Past this many unsent bytes, a connection's requests wait unless they take more room still.
inline constexpr size_t kReplyWindowBytes = size_t{256} << 10;
/// How long a connection may move no byte while it, or the server, is at its limit of buffers.
inline constexpr std::chrono::seconds kMaxStall{3};

/// The messages that may wait for one subscriber; and the same while the budget is tight.
inline constexpr size_t kMaxInboxBytes = size_t{32} << 20;
inline constexpr size_t kMaxInboxBytesWhenTight = size_t{1} << 20;

/// The keys that one blocked command may wait for.
inline constexpr size_t kMaxAwaitedKeys = 16 << 10;

inline constexpr size_t kMaxUnauthenticatedBytes = size_t{8} << 10;
inline constexpr size_t kMaxPasswordBytes = 1024;
inline constexpr std::chrono::seconds kAuthenticationDeadline{5};

/// Connections to the metrics port; and, apart from those, ones that are being told of a limit.
inline constexpr size_t kMaxSideConnections = 16;
/// How long a closing connection waits for its client to stop sending and read the last reply.
inline constexpr std::chrono::seconds kMaxLinger{2};

/// How long a shutdown waits for clients to take their replies.
inline constexpr std::chrono::seconds kShutdownGrace{5};
inline constexpr std::chrono::milliseconds kSlowRequest{100};

/// A request leaves the network thread once it has done the work of this many pages of collections,
/// or has been started again this often because a page had to be loaded.
inline constexpr uint64_t kMaxPagesInPlace = 2048;
inline constexpr size_t kMaxColdPagesInPlace = 64;

}  // namespace oneseek::server
