#pragma once

#include <string>
#include <vector>

#include "storage/base/stats.h"

namespace oneseek::storage {

/// One measure beside what theory predicts for it, ready to print. docs/theory.md derives each.
struct TheoryRow {
  std::string measure;
  std::string observed;
  std::string predicted;
};

/// The rows for the memory table's chains, the FKS tables and their filters. A part that `stats`
/// does not have, such as a snapshot's memory table, gets no rows.
[[nodiscard]] std::vector<TheoryRow> theory_rows(const Stats& stats);

/// Aligned columns under a heading, each line with its newline. Empty if there are no rows.
[[nodiscard]] std::string format_theory(const std::vector<TheoryRow>& rows);

}  // namespace oneseek::storage
