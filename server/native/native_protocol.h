#pragma once

#include "server/session/protocol.h"

namespace oneseek::server {

/// The protocol of proto/oneseek.proto. A request's CommandId is its Op, or 0 if that is unknown.
[[nodiscard]] const ProtocolKind& native_protocol();

}  // namespace oneseek::server
