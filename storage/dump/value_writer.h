#pragma once

#include "storage/dump/dump_output.h"

namespace oneseek::storage {

/// The plainest that there is for the type: Redis picks its own as it loads.
[[nodiscard]] Encoding written_encoding(Type type);

/// `stored` is what `reader` has under `key`, as `Fetch::stored` shows it.
[[nodiscard]] Result<> write_value(DumpOutput& out, Reader& reader, std::string_view key,
                                   const Item& stored);

}  // namespace oneseek::storage
