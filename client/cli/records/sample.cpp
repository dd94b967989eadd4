#include "client/cli/records/sample.h"

#include <algorithm>

#include "client/cli/records/text.h"
#include "client/cli/records/text_input.h"

namespace oneseek::cli {
namespace {

constexpr size_t kFewestSampleRows = 3;
constexpr size_t kMostSampleRows = 1000;
constexpr size_t kSampleCellBytes = 1024;

}  // namespace

size_t SampleRow::used_cells() const {
  size_t used = cells.size();
  while (used > 0 && cells[used - 1].empty()) --used;
  return used;
}

std::string SampleRow::listed() const {
  constexpr size_t kListedCells = 12;
  std::string list;
  for (size_t column = 0; column < std::min(used_cells(), kListedCells); ++column) {
    list += (column == 0 ? "" : ", ") + excerpt(cells[column]);
  }
  return used_cells() > kListedCells ? list + ", ..." : list;
}

Sample Sample::take(std::string_view text, bool last, uint64_t line, const CellSyntax& syntax) {
  Sample sample{.separator = syntax.separator};
  RowSplitter splitter(syntax);
  size_t offset = 0;
  while (offset < text.size() && sample.rows.size() < kMostSampleRows &&
         (offset < TextInput::kSampleBytes || sample.rows.size() < kFewestSampleRows)) {
    const RowExtent extent = splitter.split(text.substr(offset), last);
    if (extent.bytes == 0) break;
    SampleRow row{.line = line,
                  .next_line = line + extent.lines,
                  .end_offset = offset + extent.bytes,
                  .valid_text = is_utf8(text.substr(offset, extent.bytes))};
    line = row.next_line;
    offset = row.end_offset;
    if (extent.fault.empty()) {
      if (splitter.empty_row()) continue;
      for (const std::string_view cell : splitter.cells()) {
        row.cells.emplace_back(cell.substr(0, kSampleCellBytes));
        sample.quotes_in_cells += std::ranges::count(row.cells.back(), '"');
      }
    }
    sample.rows.push_back(std::move(row));
  }
  sample.too_short = !last && sample.rows.size() < kFewestSampleRows;
  return sample;
}

}  // namespace oneseek::cli
