#pragma once

#include "server/commands/client_state.h"

namespace oneseek::server::commands {

/// Encodes the messages that wait for a client behind its replies, for as long as those have room.
/// Call it at the start of `Protocol::serve`. False if the session is paused afterwards.
[[nodiscard]] bool write_pushes(ClientState& client);

}  // namespace oneseek::server::commands
