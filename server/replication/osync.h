#pragma once

#include "server/replication/link.h"
#include "server/replication/tenure.h"

namespace oneseek::server::replication {

/// Follows a oneseek, whose tables and log the store takes as they are. `info` is that server's
/// answer to INFO. It returns only when the link has ended, and says why: `not_empty` if the
/// primary's data has nothing to do with this store's. `wants_copy` lasts from link to link.
[[nodiscard]] Result<> follow_oneseek(const Tenure& tenure, Link& link, std::string_view info,
                                      bool& wants_copy);

/// What a store says that has joined one primary, and finds another's data at its address.
[[nodiscard]] tl::unexpected<Error> unrelated_primary(const Tenure& tenure);

}  // namespace oneseek::server::replication
