#include <fmt/format.h>
#include <strings.h>

#include <algorithm>
#include <array>
#include <span>

#include "client/cli/records/columns.h"
#include "client/cli/records/text_formats.h"

namespace oneseek::cli {
namespace {

using Cells = std::span<const std::string_view>;

constexpr Oddity kEmptyKey{"an empty key", "kept as written"};
constexpr Oddity kEmptyValue{"an empty value", "kept as written"};
constexpr Oddity kRepeatedHeader{"the header again, as in files that were joined", "left out"};
constexpr Oddity kRoundedKey{"a key like 1.23E+11, to which a spreadsheet rounds a long number",
                             "kept as written; save that column as text"};

bool is_rounded_number(std::string_view text) {
  return text.size() > 5 && text.substr(text.size() - 4, 2) == "E+" &&
         text.find_first_not_of("0123456789.,E+") == std::string_view::npos;
}

bool names_a_total(std::string_view cell) {
  static constexpr std::array<std::string_view, 13> kWords = {
      "total",  "totals", "grand total", "subtotal", "sum",  "summe", "gesamt",
      "totale", "totaal", "Итого",       "合計",     "合计", "总计"};
  if (cell.size() < 3 || cell.size() > 16) return false;
  while (cell.ends_with(':') || cell.ends_with(' ')) cell.remove_suffix(1);
  while (cell.starts_with(' ')) cell.remove_prefix(1);
  return std::ranges::any_of(kWords, [&](std::string_view word) {
    return word.size() == cell.size() && ::strncasecmp(word.data(), cell.data(), word.size()) == 0;
  });
}

/// Makes records of the rows below the header.
class TableReader {
 public:
  TableReader(RowIntake& intake, const Columns& columns)
      : intake_(intake), columns_(columns), splitter_(columns.syntax) {}

  Result<> run() {
    ONESEEK_TRY(intake_.for_each_row(
        [&](std::string_view text, bool last) { return splitter_.split(text, last); },
        [&](std::string_view row, uint64_t lines) { return take(row, lines); }));
    std::vector<std::string>& notes = intake_.summary().notes;
    if (joined_rows_ > 0) {
      notes.push_back(fmt::format(
          "a quote joins lines {} to {} into one row, though each could be a row of its own{}; if "
          "quotes are plain text in this file, pass --no-quotes",
          first_joined_.first, first_joined_.second,
          joined_rows_ > 1 ? fmt::format(" (and so in {})", counted(joined_rows_ - 1, "more row"))
                           : ""));
    }
    // Further up, such a word is more likely a key like any other.
    constexpr uint64_t kFooterRows = 3;
    if (total_line_ != 0 && intake_.summary().rows - rows_before_total_ <= kFooterRows) {
      notes.push_back(fmt::format(
          "line {} ({}) looks like a row of totals, and was kept; delete it if it is no data",
          total_line_, excerpt(total_label_)));
    }
    return {};
  }

 private:
  Result<> take(std::string_view row, uint64_t lines) {
    if (splitter_.empty_row()) return {};
    const Cells cells = splitter_.cells();
    if (cells.size() < columns_.fewest_cells ||
        (cells.size() > columns_.most_cells &&
         !std::ranges::all_of(cells.subspan(columns_.most_cells), &std::string_view::empty))) {
      return intake_.reject(row.starts_with("```") ? "a Markdown code fence is no row"
                                                   : width_fault(cells.size()));
    }
    if (holds_header_names(cells)) return pass_over_header(cells);
    if (lines > 1 && each_line_could_be_a_row(row) && joined_rows_++ == 0)
      first_joined_ = {intake_.line(), intake_.line() + lines - 1};
    watch_for_total(cells);

    InputRecord record{.key = cells[columns_.key]};
    if (columns_.value) {
      record.value = cells[*columns_.value];
    } else if (!columns_.json_names.empty()) {
      if (!make_json_row(cells)) {
        return intake_.reject("as JSON the row is over the limit of 64 MiB",
                              ErrorCode::limit_exceeded);
      }
      record.value = json_row_;
    }
    intake_.count_if(record.key.empty(), kEmptyKey);
    intake_.count_if(columns_.value && record.value.empty(), kEmptyValue);
    intake_.count_if(is_padded(record.key) || is_padded(record.value), kPaddedRow);
    intake_.count_if(is_rounded_number(record.key), kRoundedKey);
    return intake_.accept(record);
  }

  [[nodiscard]] std::string width_fault(size_t cells) const {
    const bool by_default = intake_.options().key.empty() && intake_.options().value.empty();
    const bool on_top = columns_.header_line == 0 && intake_.summary().rows == 0 && cells == 1;
    return fmt::format("{}, but {} {}{}", counted(cells, "cell"),
                       columns_.header_line != 0 ? "the header has"
                       : by_default              ? "with no --key and --value a row has"
                                                 : "most rows have",
                       columns_.most_cells,
                       on_top ? " (a title is passed over only above a header)" : "");
  }

  static bool is_name(std::string_view name, std::string_view cell) {
    return name == trim_blanks(cell);
  }

  /// In any order. In a single column, the header's word may well be a key too.
  [[nodiscard]] bool holds_header_names(Cells cells) const {
    const std::vector<std::string>& names = columns_.header_names;
    if (names.size() < 2 || cells.size() < names.size()) return false;
    if (std::ranges::find(names, trim_blanks(cells[0])) == names.end()) return false;
    const auto sorted = [](std::vector<std::string_view> words) {
      std::ranges::transform(words, words.begin(), trim_blanks);
      std::ranges::sort(words);
      return words;
    };
    return sorted({names.begin(), names.end()}) ==
           sorted({cells.begin(), cells.begin() + std::ssize(names)});
  }

  Result<> pass_over_header(Cells cells) {
    const std::vector<std::string>& names = columns_.header_names;
    if (!std::equal(names.begin(), names.end(), cells.begin(), is_name)) {
      return intake_.stop(
          "the header comes again with its columns in another order, as in files "
          "that were joined; read each file by itself");
    }
    intake_.count_if(true, kRepeatedHeader);
    return {};
  }

  [[nodiscard]] bool each_line_could_be_a_row(std::string_view row) const {
    for (size_t bytes = 0; !row.empty(); row.remove_prefix(bytes)) {
      bytes = first_line(row, true).bytes;
      const std::string_view line = row.substr(0, bytes);
      const size_t cells = std::ranges::count(line, columns_.syntax.separator) + 1;
      if (cells < columns_.fewest_cells && !trim_blanks(line).empty()) return false;
    }
    return true;
  }

  void watch_for_total(Cells cells) {
    const std::string_view label = *std::ranges::find_if_not(cells, &std::string_view::empty);
    if (!names_a_total(label)) return;
    total_label_ = label;
    total_line_ = intake_.line();
    rows_before_total_ = intake_.summary().rows;
  }

  /// A column with no name goes by its number, and is left out where it is empty.
  bool make_json_row(Cells cells) {
    const std::vector<std::string>& names = columns_.json_names;
    json_row_ = "{";
    for (size_t column = 0; column < std::min(cells.size(), names.size()); ++column) {
      if (names[column].empty() && cells[column].empty()) continue;
      if (json_row_.size() + json_string_bytes(cells[column]) > storage::kMaxValueBytes)
        return false;
      if (json_row_.size() > 1) json_row_ += ',';
      append_json_string(json_row_,
                         names[column].empty() ? std::to_string(column + 1) : names[column]);
      json_row_ += ':';
      append_json_string(json_row_, cells[column]);
    }
    json_row_ += '}';
    return true;
  }

  RowIntake& intake_;
  const Columns& columns_;
  RowSplitter splitter_;
  std::string json_row_;
  uint64_t joined_rows_ = 0;
  std::pair<uint64_t, uint64_t> first_joined_;  ///< Its first line and its last.
  std::string total_label_;
  uint64_t total_line_ = 0;
  uint64_t rows_before_total_ = 0;
};

}  // namespace

Result<> read_table(RowIntake& intake, bool tsv) {
  ReadSummary& summary = intake.summary();
  const Result<Columns> columns = find_columns(intake.input(), intake.options(), tsv);
  ONESEEK_TRY(columns);
  summary.layout = columns->describe();
  summary.notes.insert(summary.notes.end(), columns->doubts.begin(), columns->doubts.end());
  intake.set_line(columns->first_line);
  return TableReader(intake, *columns).run();
}

}  // namespace oneseek::cli
