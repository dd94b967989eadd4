#pragma once

#include "server/commands/client_state.h"

namespace oneseek::server::redis {

/// Refuses, queues, runs or offloads one request, so that it gets exactly one reply. False, with
/// nothing done, if the session has paused and the request must come again.
[[nodiscard]] bool dispatch(ClientState& client, Words words);

/// Finishes a reply that is an error and does not depend on the data. `command` may be null.
void reply_with_error(ClientState& client, const Command* command, const Error& error);

}  // namespace oneseek::server::redis
