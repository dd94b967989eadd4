#pragma once

#include "proto/messages.h"
#include "server/session/session.h"

// The requests that concern the store as a whole, and no key.

namespace oneseek::server::native {

[[nodiscard]] proto::Response greeting();
[[nodiscard]] Result<> list_stats(const storage::Stats& stats, proto::Response& response);
/// It waits for the disk.
[[nodiscard]] Result<> compact_store(const Data& data, const proto::Request& request);
void serve_select(Session& session, storage::Database database);

}  // namespace oneseek::server::native
