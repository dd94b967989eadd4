#pragma once

#include "server/session/demand.h"
#include "storage/reader.h"

namespace oneseek::server {

/// Visits the keys from `cursor` to the end, or until `visit` returns false. It fails soon after
/// `demand` lapses, even among dead records. The values' bytes are not fetched.
[[nodiscard]] Result<> walk_keys(storage::Reader& reader, uint64_t cursor, Demand demand,
                                 const storage::Reader::Visitor& visit);
[[nodiscard]] Result<uint64_t> count_keys(storage::Reader& reader, Demand demand);

}  // namespace oneseek::server
