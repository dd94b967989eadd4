#pragma once

#include "client/cli/records/byte_input.h"
#include "client/cli/records/record_reader.h"

namespace oneseek::cli {

/// Whether the input is to be read as a dump of Redis: by --format, or else by its first bytes. An
/// append-only file is an error, which says how to load it.
[[nodiscard]] Result<bool> is_dump(ByteInput& bytes, const ReadOptions& options);

/// One pass, as `read_records` makes it. If --skip-bad passes over a collection after some of its
/// parts, one more record deletes it: a first part that expired long ago.
[[nodiscard]] Result<ReadSummary> read_dump_records(ByteInput& bytes, const ReadOptions& options,
                                                    const RecordSink& sink);

}  // namespace oneseek::cli
