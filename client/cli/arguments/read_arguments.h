#pragma once

#include "client/cli/command.h"
#include "client/cli/records/record_reader.h"

namespace oneseek::cli {

/// The arguments that `import` and `build` share.
void declare_read_options(Arguments& arguments, ReadOptions& options);
void tell_summary(const ReadSummary& summary);

}  // namespace oneseek::cli
