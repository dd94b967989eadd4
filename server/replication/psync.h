#pragma once

#include "server/replication/link.h"
#include "server/replication/role_note.h"

// How Redis and Valkey are asked for their data.

namespace oneseek::server::replication {

/// Where the primary's stream will start.
struct Offer {
  bool sends_dump;  ///< If not, it goes on from the position that it was asked for.
  std::string history;
  uint64_t offset;
};

/// A dump that the primary has saved has a size. One that it sends as it goes ends with a mark.
struct DumpFrame {
  std::optional<uint64_t> size_bytes;
  std::string end_mark;
};

[[nodiscard]] Result<Offer> ask_for_stream(Link& link, const Config& config,
                                           const StreamPosition& from);
/// Waits until the dump that was offered starts.
[[nodiscard]] Result<DumpFrame> await_dump(Link& link);

}  // namespace oneseek::server::replication
