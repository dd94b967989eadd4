#include <fmt/format.h>

#include <algorithm>

#include "client/cli/records/sample.h"
#include "client/cli/records/separator.h"
#include "client/cli/records/text_formats.h"

namespace oneseek::cli {
namespace {

void doubt_that_it_is_a_list(RowIntake& intake) {
  const TextInput& input = intake.input();
  for (const char separator : {',', ';', '|'}) {
    const Sample sample = Sample::take(input.window(), input.at_end(), 1, {separator});
    if (sample.rows.size() < 2 || sample.rows[0].cells.size() < 2) continue;
    const auto as_wide = [&](const SampleRow& row) {
      return row.cells.size() == sample.rows[0].cells.size();
    };
    if (!std::ranges::all_of(sample.rows, as_wide)) continue;
    intake.summary().notes.push_back(
        fmt::format("from line {}, each whole line became a key, though the lines split evenly at "
                    "{}; for a table pass --format csv, and for a list --format lines",
                    sample.rows[0].line, separator_name(separator)));
    return;
  }
}

}  // namespace

Result<> read_key_list(RowIntake& intake) {
  intake.summary().layout = "one key a line";
  if (intake.options().format.empty()) doubt_that_it_is_a_list(intake);
  return intake.for_each_row(first_line, [&](std::string_view row, uint64_t /*lines*/) -> Result<> {
    while (row.ends_with('\n') || row.ends_with('\r')) row.remove_suffix(1);
    if (intake.options().trim) row = trim_spaces(row);
    intake.count_if(is_padded(row), kPaddedRow);
    return row.empty() ? Result<>() : intake.accept({.key = row});
  });
}

}  // namespace oneseek::cli
