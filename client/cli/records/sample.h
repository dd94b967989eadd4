#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "client/cli/records/row_splitter.h"

namespace oneseek::cli {

struct SampleRow {
  std::vector<std::string> cells;  ///< Long ones are cut. None if the row cannot be split.
  uint64_t line = 0;
  uint64_t next_line = 0;
  size_t end_offset = 0;
  bool valid_text = true;

  /// The number of cells up to the last that is not empty.
  [[nodiscard]] size_t used_cells() const;
  /// The first of them, for a message.
  [[nodiscard]] std::string listed() const;
};

/// The first rows of a file that are not empty, as one separator splits them.
struct Sample {
  char separator = ',';
  std::vector<SampleRow> rows;
  bool too_short = false;  ///< The text ended inside one of the very first rows.
  size_t quotes_in_cells = 0;

  /// `text` starts on line `line`. With `last`, no text follows.
  [[nodiscard]] static Sample take(std::string_view text, bool last, uint64_t line,
                                   const CellSyntax& syntax);
};

}  // namespace oneseek::cli
