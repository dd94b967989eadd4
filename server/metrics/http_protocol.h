#pragma once

#include "server/session/protocol.h"

namespace oneseek::server {

/// Enough HTTP for /metrics and /healthz: one GET or HEAD a connection.
[[nodiscard]] const ProtocolKind& metrics_protocol();

}  // namespace oneseek::server
