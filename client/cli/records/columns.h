#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "client/cli/records/record_reader.h"
#include "client/cli/records/row_splitter.h"
#include "client/cli/records/text_input.h"

namespace oneseek::cli {

/// Where the records lie in a csv or tsv file. Columns count from 0.
struct Columns {
  CellSyntax syntax;
  uint64_t header_line = 0;               ///< Zero if there is no header.
  uint64_t first_line = 1;                ///< Where the records begin.
  std::vector<std::string> header_names;  ///< Trimmed, up to the last that is not empty.
  size_t key = 0;
  std::optional<size_t> value;
  std::vector<std::string> json_names;  ///< Not empty if the value is the whole row, as JSON.
  /// A row has at least `fewest_cells`, and only empty cells past `most_cells`.
  size_t fewest_cells = 2;
  size_t most_cells = 2;
  std::vector<std::string> doubts;  ///< Notes on how all this may be wrong.

  [[nodiscard]] std::string describe() const;
};

/// Works the columns out from the options and the first rows, and consumes all that stands above
/// the first record. With `tsv`, tabs are believed wherever they make sense.
[[nodiscard]] Result<Columns> find_columns(TextInput& input, const ReadOptions& options, bool tsv);

/// What is wrong with a row that could not be decoded, and the option that settles it.
[[nodiscard]] std::string encoding_fault(const TextInput& input);

}  // namespace oneseek::cli
