#pragma once

// The dispatcher's side of blocking.h. A request that waits stays in its connection's input, and so
// is dispatched again whenever the client's Bell rings.

#include "server/commands/client_state.h"

namespace oneseek::server::commands {

/// Dispatches a request with kBlocking. `start` gives it one try, and answers as `dispatch` does.
[[nodiscard]] bool run_blocking(ClientState& client, const Request& request,
                                bool (*start)(ClientState&, const Request&));

/// Call it when a try of such a request has ended, and before its transaction does. True if it has
/// blocked, and so must get no reply yet.
[[nodiscard]] bool conclude_try(ClientState& client, bool succeeded, bool in_transaction);

/// Call it when a request gets its reply in any other way.
void end_blocking(ClientState& client);

[[nodiscard]] bool park_unless_admitted(ClientState& client, const Request& request);

/// True, with the session parked, if the request must let woken waiters go first, or is a waiter
/// whose keys have not changed. The answer holds for as long as a transaction that is open lasts.
[[nodiscard]] inline bool must_wait(ClientState& client, const Request& request) {
  return client.lines != nullptr && (client.lines->any_due() || client.waiter.in_line()) &&
         park_unless_admitted(client, request);
}

}  // namespace oneseek::server::commands
