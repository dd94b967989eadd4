#pragma once

#include "client/cli/records/file_format.h"
#include "client/cli/records/row_intake.h"

namespace oneseek::cli {

// Each reads the intake's input to its end.

[[nodiscard]] Result<> read_key_list(RowIntake& intake);
[[nodiscard]] Result<> read_table(RowIntake& intake, bool tsv);
/// `format` is jsonl, json or object.
[[nodiscard]] Result<> read_json(RowIntake& intake, FileFormat format);

}  // namespace oneseek::cli
