#pragma once

#include "server/session/protocol.h"

namespace oneseek::server {

/// RESP2, RESP3 and inline commands, as Redis 7.0 answers them. The result must outlive the
/// Protocols that it opens.
[[nodiscard]] ProtocolKind redis_protocol();

}  // namespace oneseek::server
