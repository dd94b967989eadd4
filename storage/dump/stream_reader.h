#pragma once

#include "storage/dump/dump_format.h"
#include "storage/dump/row_sink.h"

namespace oneseek::storage {

// A stream in a dump:
//
//   | nodes | for each: first ID, listpack | size | last ID | first ID | greatest deleted ID |
//   | entries added | groups | for each: name, last delivered ID, entries read,
//       pending entries | for each: ID, time, deliveries | consumers | for each: name, time, IDs |
//
// A node's listpack:
//
//   | live entries | deleted entries | fields | their names | 0 |
//   | for each entry: flags, ID less the node's, values or (fields, names and values), elements |

/// What `Stream::kRows` has no place for is dropped: when a consumer last got an entry, and the
/// recent IDs by which Redis tells that a producer has sent an entry twice.
void read_stream(DumpInput& input, Encoding encoding, RowSink& rows);

}  // namespace oneseek::storage
