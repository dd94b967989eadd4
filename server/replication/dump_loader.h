#pragma once

#include "server/replication/psync.h"
#include "server/replication/spool.h"
#include "server/replication/tenure.h"

namespace oneseek::server::replication {

/// Loads a primary's dump into staged databases. Once its checksum holds, one transaction puts them
/// in the place of the data, and notes the position of `offer`. Until then readers, a restart and a
/// promotion all find the data as it was before.
[[nodiscard]] Result<> load_dump(Tenure& tenure, Spool& dump, const Offer& offer);

/// Frees what a load that did not end has left behind.
[[nodiscard]] Result<> drop_partial_load(Tenure& tenure);

}  // namespace oneseek::server::replication
