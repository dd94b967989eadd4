#pragma once

#include <span>
#include <string>
#include <vector>

#include "client/cli/records/columns.h"
#include "client/cli/records/sample.h"

namespace oneseek::cli {

/// Notes on how `columns` may misread the first rows. `chosen` is the one of `samples` that they
/// were found in. `by_name` is whether the options found the header by a name in it.
[[nodiscard]] std::vector<std::string> doubts_about(const Columns& columns, const Sample& chosen,
                                                    std::span<const Sample> samples, bool by_name);

/// The first row above the header that is too full for a title, or null.
[[nodiscard]] const SampleRow* data_above_header(const Columns& columns, const Sample& sample);

}  // namespace oneseek::cli
