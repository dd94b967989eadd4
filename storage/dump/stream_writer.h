#pragma once

#include "storage/collections/stream/stream.h"
#include "storage/dump/dump_output.h"

namespace oneseek::storage {

/// In the layout that stream_reader.h shows.
[[nodiscard]] Result<> write_stream(DumpOutput& out, const Stream& stream);

}  // namespace oneseek::storage
