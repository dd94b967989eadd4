#pragma once

#include "proto/messages.h"
#include "server/session/replies.h"
#include "storage/engine.h"

namespace oneseek::server::native {

/// Whether a single write has to look its key up first.
[[nodiscard]] bool reads_its_key(const proto::Request& write);

/// Applies a PUT, DELETE, INCREMENT, EXPIRE, PERSIST or IMPORT. Returns an increment's new value,
/// or else `yes` as 1 or 0.
[[nodiscard]] Result<int64_t> apply_write(storage::Transaction& transaction,
                                          const proto::Request& write);

/// Answers a single write or a BATCH, and ends the transaction. False if it was undone. One that
/// is interrupted gets no answer.
bool serve_write(storage::Transaction& transaction, const proto::Request& request,
                 Replies& replies);

}  // namespace oneseek::server::native
