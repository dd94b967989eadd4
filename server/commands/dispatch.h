#pragma once

#include "server/commands/call.h"

namespace oneseek::server::commands {

/// Runs `words` for a client, from within `Protocol::serve`. The request is refused, queued, run or
/// offloaded, and gets exactly one reply through the client's Encoder. False, with nothing done, if
/// the session has paused and the request must come again. If it is paused after true, a worker may
/// own the client and its Encoder until the next `serve`.
[[nodiscard]] bool dispatch(ClientState& client, Words words);

/// Runs `words` at once and on this thread, inside the transaction of `access`, or with its reader
/// alone. It asks for no password, commits nothing, and may wait for the disk. `reply` gets one
/// value, which is an error if the command was turned down before it wrote anything. After a
/// failure `reply` gets nothing, and the caller must undo the transaction.
[[nodiscard]] Result<> run_within(ClientState& client, const Access& access, Words words,
                                  Reply& reply);
/// The same for a request that has been checked, and that `access` is known to suit.
[[nodiscard]] Result<> run_within(ClientState& client, const Access& access, const Request& request,
                                  Reply& reply);

/// Refuses a request that is not even queued, which dooms the transaction that it was meant for.
void turn_away(ClientState& client, const Command* command, const Error& error);
/// Sends a client an error that does not depend on the data. `command` may be null.
void reply_with_error(ClientState& client, const Command* command, const Error& error);

}  // namespace oneseek::server::commands
