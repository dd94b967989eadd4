#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace oneseek::cli {

inline constexpr size_t kMaxCells = 65536;

/// The first row of a text.
struct RowExtent {
  size_t bytes = 0;    ///< With its line end. Zero if more text is needed to tell.
  uint64_t lines = 1;  ///< More when quoted cells hold line breaks.
  /// Why the row cannot be split. Then `bytes` covers only its first line, because what follows a
  /// stray quote is most likely good rows.
  std::string_view fault;
};

/// The first line of `text`. With `last`, no text follows; so too for RowSplitter::split.
[[nodiscard]] RowExtent first_line(std::string_view text, bool last);

struct CellSyntax {
  char separator = ',';
  bool quotes = true;  ///< False if a quote is always plain text.
  bool trim = false;   ///< Spaces around a cell are cut, outside its quotes and inside.
};

/// Splits rows into cells as RFC 4180 does, at any line ending. A quote inside an unquoted cell is
/// text. Between tabs, so is a leading quote that does not close as it should: spreadsheets quote
/// such files, and most other programs do not.
class RowSplitter {
 public:
  explicit RowSplitter(const CellSyntax& syntax) : syntax_(syntax) {}

  [[nodiscard]] RowExtent split(std::string_view text, bool last);

  /// Of the last row. They last until the next `split`, and as long as its text.
  [[nodiscard]] const std::vector<std::string_view>& cells() const { return cells_; }
  /// Whether the row is only separators, or only spaces.
  [[nodiscard]] bool empty_row() const;

 private:
  [[nodiscard]] size_t past_padding(std::string_view text, size_t at) const;
  void undouble_quotes();

  CellSyntax syntax_;
  std::vector<std::string_view> cells_;
  std::vector<size_t> cells_with_quotes_;
  std::string undoubled_;
};

}  // namespace oneseek::cli
