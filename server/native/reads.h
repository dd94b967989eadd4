#pragma once

#include "proto/messages.h"
#include "server/data.h"
#include "server/session/session.h"

namespace oneseek::server::native {

/// Answers a GET, MGET, EXISTS or TTL, whose keys are `keys`. If a string must be put together from
/// pages, it leaves that to a job, which pauses the session.
void serve_lookup(Session& session, storage::Reader& reader, proto::Op op,
                  std::span<const std::string_view> keys);

/// The snapshot that a request names. Null for the live data.
[[nodiscard]] Result<std::shared_ptr<const storage::Snapshot>> snapshot_of(
    const Data& data, const proto::Request& request);

}  // namespace oneseek::server::native
