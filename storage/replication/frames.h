#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "storage/base/limits.h"
#include "storage/base/role.h"
#include "storage/store/replica_set.h"

namespace oneseek::storage {

// What a primary and its replica send each other.
//
//   frame:  | kind 4 | size of the payload 4 | CRC32C 4 | payload | CRC32C 4 |
//
//   replica:  hello     ack ...
//   primary:  resume | copy table ...     then any of:  log  pulse  message  copy table ...

/// A replica names it first, and a primary refuses any other.
inline constexpr uint32_t kStreamVersion = 1;

enum class FrameKind : uint32_t {
  hello = 1,  ///< A Hello.
  ack,        ///< An Ack.
  resume,     ///< | the Mark at which the log will go on 16 | the primary's Lineage |
  copy,       ///< A Manifest. Its files follow, and then the log goes on from its `flushed`.
  table,      ///< The next bytes of those files, in the order in which the manifest names them.
  log,        ///< The next bytes of the log's groups, cut anywhere.
  pulse,      ///< A Pulse.
  message,    ///< Bytes for the replica's server, which the engine does not read.
};

struct Frame {
  FrameKind kind;
  std::string_view payload;
};

inline constexpr size_t kMaxPayloadBytes = 2 * kMaxValueBytes;

void append_frame(std::string& out, FrameKind kind, std::string_view payload);
/// The same in two steps, for a payload that is written in place. `end_frame` takes what
/// `begin_frame` has returned.
[[nodiscard]] size_t begin_frame(std::string& out, FrameKind kind);
void end_frame(std::string& out, size_t begin);

/// Takes a frame off the front of `input`. Nothing until all of it is there.
[[nodiscard]] Result<std::optional<Frame>> take_frame(std::string_view& input,
                                                      size_t max_payload_bytes);
/// `unavailable`, since another link may do better.
[[nodiscard]] tl::unexpected<Error> broken_stream(std::string_view what);

/// Where a replica stands.
///
///   | offset 8 | reclaimed until 8 | joined 1 | wants a copy 1 | port 2 | native port 2 |
///   | host, sized | Lineage |
struct Hello {
  Lineage lineage;
  Offset offset = 0;
  int64_t reclaimed_until_ms = 0;
  bool joined = false;  ///< As in its Role. It then takes no data of another family.
  bool wants_copy = false;
  ReplicaIdentity identity;

  /// From a whole frame, and to one.
  [[nodiscard]] static Result<Hello> decode(std::string_view frame);
  [[nodiscard]] std::string encode() const;
};

/// The replica has synced this history up to here.
struct Ack {
  uint64_t history;
  Offset offset;
};

/// Sent whenever all that is durable has been, and at least once a second.
struct Pulse {
  Ticket sent;  ///< The last write before this frame. Zero if the log was cut elsewhere.
  Offset committed;
  int64_t time_ms;  ///< Read before `committed`.
  Offset confirmed;
  uint64_t reachable;  ///< 1 while enough replicas are in step.
};

}  // namespace oneseek::storage
