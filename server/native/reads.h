#pragma once

#include "proto/messages.h"
#include "server/session/demand.h"
#include "server/session/replies.h"
#include "storage/reader.h"

namespace oneseek::server::native {

/// Answers a GET, MGET, EXISTS or TTL, whose keys are `keys`.
void serve_lookup(storage::Reader& reader, proto::Op op, std::span<const std::string_view> keys,
                  Replies& replies, Activity& activity);
/// Answers a SCAN or a COUNT. It may take long. True if a scan has more pages.
bool serve_walk(storage::Reader& reader, const proto::Request& request, Demand demand,
                Replies& replies);

}  // namespace oneseek::server::native
