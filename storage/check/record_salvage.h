#pragma once

#include <functional>
#include <string_view>

#include "storage/record.h"

namespace oneseek::storage {

/// Decodes the record that `bytes` starts with, if its checksum holds. `file` is what a stub points
/// into; with none, as in a log, a stub is malformed.
[[nodiscard]] bool decode_intact_record(std::string_view bytes, Record& record,
                                        std::string_view file = {});

/// Walks `bytes`, which were once records from end to end. Gives `take` each that is intact, and
/// `skip` each stretch between them.
///
/// A value may itself hold what looks like records. So after damage the walk goes on only where the
/// damaged record says that it ends, or at a row of intact records that is long or reaches the end.
void salvage_records(std::string_view bytes, std::string_view file,
                     const std::function<void(const Record&)>& take,
                     const std::function<void(std::string_view)>& skip);

}  // namespace oneseek::storage
