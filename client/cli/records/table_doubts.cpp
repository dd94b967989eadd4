#include "client/cli/records/table_doubts.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "client/cli/records/separator.h"
#include "client/cli/records/text.h"

namespace oneseek::cli {
namespace {

using SampleRows = std::span<const SampleRow>;

bool has_digit(std::string_view cell) {
  return cell.find_first_of("0123456789") != std::string_view::npos;
}

bool stands_for_no_figure(std::string_view cell) {
  static const std::set<std::wstring_view> words = {L"",    L"-",   L"?",    L"N/A", L"NA",
                                                    L"NAN", L"INF", L"NULL", L"NONE"};
  return words.contains(fold_case(trim_blanks(cell)));
}

bool is_usual_column_name(const std::string& cell) {
  static const std::set<std::wstring_view> words = {
      L"ID",   L"KEY",   L"VALUE", L"NAME",   L"CODE",    L"SKU",   L"TYPE", L"TITLE",
      L"URL",  L"EMAIL", L"USER",  L"COUNT",  L"PRICE",   L"LABEL", L"TEXT", L"DESCRIPTION",
      L"WORD", L"DATE",  L"CITY",  L"STATUS", L"COUNTRY", L"K",     L"V",    L"USERNAME"};
  const std::wstring name = fold_case(trim_blanks(cell));
  return words.contains(std::wstring_view(name).substr(name.find_last_of(L"_ ") + 1));
}

/// Whether at least nine in ten of the rows that fill the column have a digit there.
bool is_column_of_figures(SampleRows rows, size_t column) {
  size_t filled = 0;
  size_t figures = 0;
  for (const SampleRow& row : rows) {
    if (column >= row.cells.size() || row.cells[column].empty()) continue;
    ++filled;
    figures += has_digit(row.cells[column]) ? 1 : 0;
  }
  return filled > 0 && figures * 10 >= filled * 9;
}

/// In the columns where the rows below have figures, how many of the first row's cells have too,
/// and how many have only words.
struct Likeness {
  size_t figures = 0;
  size_t words = 0;

  explicit Likeness(SampleRows rows) {
    constexpr size_t kComparedColumns = 64;
    const std::vector<std::string>& cells = rows[0].cells;
    for (size_t column = 0; column < std::min(cells.size(), kComparedColumns); ++column) {
      if (stands_for_no_figure(cells[column]) || !is_column_of_figures(rows.subspan(1), column))
        continue;
      ++(has_digit(cells[column]) ? figures : words);
    }
  }
};

bool starts_with_header(SampleRows rows) {
  if (rows.size() < 2 || rows[0].cells.empty()) return false;
  const Likeness likeness(rows);
  const size_t usual_names = std::ranges::count_if(rows[0].cells, is_usual_column_name);
  return likeness.words > likeness.figures || usual_names * 2 > rows[0].used_cells();
}

bool starts_with_title(SampleRows rows) {
  return rows.size() > 1 && rows[0].used_cells() == 1 && rows[1].used_cells() > 1;
}

bool starts_with_data(SampleRows rows) {
  const Likeness likeness(rows);
  return likeness.figures > 0 && likeness.words == 0 && !rows[0].cells[0].empty() &&
         std::ranges::none_of(rows[0].cells, is_usual_column_name);
}

std::string quoted_row(const SampleRow& row) {
  return fmt::format("line {} ({})", row.line, row.listed());
}

void doubt_missing_header(SampleRows rows, std::vector<std::string>& doubts) {
  const bool title = starts_with_title(rows) && rows[0].cells.size() > 1;  // Else it is a bad row.
  if (title) {
    doubts.push_back(
        fmt::format("{} looks like a title, but was kept as a record; delete it if it is no data",
                    quoted_row(rows[0])));
  }
  if (!starts_with_header(rows.subspan(title ? 1 : 0))) return;
  doubts.push_back(fmt::format(
      "{} looks like a header, but was kept as a record; if it is one, {}name its columns with "
      "--key and --value",
      quoted_row(rows[title ? 1 : 0]), title ? "" : "pass --header, or "));
}

/// `rows` start with the header.
void doubt_header(SampleRows rows, bool by_name, std::vector<std::string>& doubts) {
  const bool title = !by_name && starts_with_title(rows);
  if (title) {
    doubts.push_back(fmt::format(
        "{} was taken as the header, but looks like a title; name the columns with --key and "
        "--value, and titles are passed over",
        quoted_row(rows[0])));
  } else if (!by_name && starts_with_data(rows)) {
    doubts.push_back(
        fmt::format("{} was taken as the header, but looks like data; if it is, drop --header",
                    quoted_row(rows[0])));
  }
  if (!starts_with_header(rows.subspan(1))) return;
  doubts.push_back(
      fmt::format("{} looks like {}, but was kept as a record; {}", quoted_row(rows[1]),
                  title ? "the real header" : "units or a second header",
                  title ? "give its names to --key and --value" : "delete it if it is no data"));
}

/// A separator that splits every row, and mostly before the chosen one does.
void doubt_separator(const Sample& chosen, std::span<const Sample> samples,
                     std::vector<std::string>& doubts) {
  for (const Sample& rival : samples) {
    const auto is_split = [](const SampleRow& row) { return row.cells.size() > 1; };
    const auto in_first_cell = [&](const SampleRow& row) {
      return !row.cells.empty() && row.cells[0].find(rival.separator) != std::string::npos;
    };
    if (&rival == &chosen || !std::ranges::all_of(rival.rows, is_split) ||
        std::ranges::count_if(chosen.rows, in_first_cell) * 2 <= std::ssize(chosen.rows)) {
      continue;
    }
    doubts.push_back(
        fmt::format("{} was split at {}, but every row has {} too; --separator decides it",
                    quoted_row(*std::ranges::find_if(chosen.rows, in_first_cell)),
                    separator_name(chosen.separator), separator_name(rival.separator)));
  }
}

}  // namespace

const SampleRow* data_above_header(const Columns& columns, const Sample& sample) {
  const auto filled = [](const SampleRow& row) {
    return std::ssize(row.cells) - std::ranges::count_if(row.cells, &std::string::empty);
  };
  const auto header = std::ranges::find(sample.rows, columns.header_line, &SampleRow::line);
  if (header == sample.rows.end()) return nullptr;
  const auto data = std::find_if(sample.rows.begin(), header, [&](const SampleRow& row) {
    return filled(row) * 2 > filled(*header);
  });
  return data == header ? nullptr : &*data;
}

std::vector<std::string> doubts_about(const Columns& columns, const Sample& chosen,
                                      std::span<const Sample> samples, bool by_name) {
  std::vector<std::string> doubts;
  if (chosen.rows.empty()) return doubts;
  if (!by_name && chosen.separator != '\t') doubt_separator(chosen, samples, doubts);
  const auto header = std::ranges::find(chosen.rows, columns.header_line, &SampleRow::line);
  if (header == chosen.rows.end()) {
    doubt_missing_header(chosen.rows, doubts);
    return doubts;
  }
  if (const SampleRow* data = data_above_header(columns, chosen)) {
    doubts.push_back(fmt::format(
        "the rows above the header on line {} were left out, but look like data, from {}; if they "
        "are, check the names in --key and --value, or give numbers",
        header->line, quoted_row(*data)));
  }
  doubt_header({header, chosen.rows.end()}, by_name, doubts);
  return doubts;
}

}  // namespace oneseek::cli
