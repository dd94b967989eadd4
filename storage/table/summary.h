#pragma once

#include <string>
#include <vector>

#include "storage/table/dictionary.h"
#include "storage/table/layout.h"

namespace oneseek::storage {

/// All that the summary at the end of a table says.
struct TableSummary : Summary {
  std::vector<MultiplyAddShift> first_level;
  std::vector<MultiplyAddShift> second_level;
  std::vector<ChunkEntry> index_chunks;
  Dictionary dictionary;
  /// Of its copy, which stands before the first compressed value, for a repair to find.
  uint64_t dictionary_offset = 0;
  Space space = 0;
  /// The table's part of the file. The first table's has the header too.
  uint64_t begin = 0;
  uint64_t end = 0;
};

/// Reads and checks the summaries of a table file, and nothing else of it. There is at least one,
/// and they come by rising space.
[[nodiscard]] Result<std::vector<TableSummary>> read_summaries(std::string_view file,
                                                               const std::string& path);

}  // namespace oneseek::storage
