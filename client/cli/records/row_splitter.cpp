#include "client/cli/records/row_splitter.h"

#include <algorithm>

#include "client/cli/records/text.h"

namespace oneseek::cli {
namespace {

/// Whether more text could change where the line that stops at `at` ends.
bool line_end_is_open(std::string_view text, size_t at) {
  return at == text.size() || (at + 1 == text.size() && text[at] == '\r');
}

size_t find_closing_quote(std::string_view text, size_t opening) {
  size_t at = text.find('"', opening + 1);
  while (at != std::string_view::npos && at + 1 < text.size() && text[at + 1] == '"') {
    at = text.find('"', at + 2);
  }
  return at;
}

uint64_t count_line_ends(std::string_view text) {
  uint64_t count = 0;
  for (size_t at = find_line_end(text); at < text.size(); ++count) {
    at = find_line_end(text, past_line_end(text, at));
  }
  return count;
}

RowExtent faulty_row(std::string_view text, bool last, std::string_view fault) {
  return {.bytes = first_line(text, last).bytes, .fault = fault};
}

}  // namespace

RowExtent first_line(std::string_view text, bool last) {
  const size_t end = find_line_end(text);
  if (!last && line_end_is_open(text, end)) return {};
  return {.bytes = past_line_end(text, end)};
}

RowExtent RowSplitter::split(std::string_view text, bool last) {
  cells_.clear();
  cells_with_quotes_.clear();
  uint64_t lines = 1;
  for (size_t at = 0;;) {
    if (cells_.size() == kMaxCells) return faulty_row(text, last, "over the limit of 65536 cells");
    size_t end = 0;
    at = past_padding(text, at);
    if (at < text.size() && text[at] == '"' && syntax_.quotes) {
      const size_t closing = find_closing_quote(text, at);
      const bool closed = closing != std::string_view::npos;
      const size_t after = closed ? past_padding(text, closing + 1) : text.size();
      if (!last && after == text.size()) return {};
      const char next = after < text.size() ? text[after] : '\n';
      if (closed && (next == syntax_.separator || next == '\n' || next == '\r')) {
        const std::string_view cell = text.substr(at + 1, closing - at - 1);
        if (cell.find('"') != std::string_view::npos) cells_with_quotes_.push_back(cells_.size());
        cells_.push_back(cell);
        lines += count_line_ends(cell);
        end = after;
      } else if (syntax_.separator != '\t') {
        return faulty_row(text, last,
                          closed ? "a quoted cell has text after its closing quote (a quote "
                                   "inside it must be doubled)"
                                 : "a quoted cell is never closed");
      }
    }
    if (end == 0) {
      end = find_line_end_or(text, at, syntax_.separator);
      cells_.emplace_back(text.data() + at, end - at);
    }
    if (end < text.size() && text[end] == syntax_.separator) {
      at = end + 1;
      continue;
    }
    if (!last && line_end_is_open(text, end)) return {};
    if (!cells_with_quotes_.empty()) undouble_quotes();
    if (syntax_.trim) std::ranges::transform(cells_, cells_.begin(), trim_spaces);
    return {.bytes = past_line_end(text, end), .lines = lines};
  }
}

size_t RowSplitter::past_padding(std::string_view text, size_t at) const {
  if (!syntax_.trim || syntax_.separator == ' ') return at;
  return std::min(text.find_first_not_of(' ', at), text.size());
}

bool RowSplitter::empty_row() const {
  if (cells_.size() == 1) return trim_blanks(cells_[0]).empty();
  return std::ranges::all_of(cells_, &std::string_view::empty);
}

void RowSplitter::undouble_quotes() {
  size_t bytes = 0;
  for (const size_t index : cells_with_quotes_) bytes += cells_[index].size();
  undoubled_.clear();
  undoubled_.reserve(bytes);  // So the cells that point into it stay valid.
  for (const size_t index : cells_with_quotes_) {
    const size_t start = undoubled_.size();
    std::string_view rest = cells_[index];
    for (size_t quote = 0; (quote = rest.find('"')) != std::string_view::npos;) {
      undoubled_ += rest.substr(0, quote + 1);
      rest.remove_prefix(quote + 2);
    }
    undoubled_ += rest;
    cells_[index] = std::string_view(undoubled_).substr(start);
  }
}

}  // namespace oneseek::cli
