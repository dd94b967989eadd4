#include "client/cli/records/columns.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <map>
#include <set>
#include <span>

#include "client/cli/records/sample.h"
#include "client/cli/records/separator.h"
#include "client/cli/records/table_doubts.h"
#include "client/cli/records/text.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

/// What --key or --value says: nothing, a column or a name.
struct Choice {
  std::optional<size_t> column;
  std::string name;
  std::string digits;  ///< The column as it was typed.

  [[nodiscard]] bool given() const { return column || !name.empty(); }
};

struct Wanted {
  Choice key;
  Choice value;
  const ReadOptions& options;
  const TextInput& input;

  [[nodiscard]] bool by_name() const { return !key.name.empty() || !value.name.empty(); }
  [[nodiscard]] bool by_default() const { return !key.given() && !value.given(); }
  [[nodiscard]] CellSyntax syntax(char separator) const {
    return {separator, !options.no_quotes, options.trim};
  }
  [[nodiscard]] tl::unexpected<Error> refuse(const SampleRow& row, std::string_view why) const {
    return fail(ErrorCode::invalid_argument,
                fmt::format("{} line {}: {}", input.name(), row.line,
                            row.valid_text ? why : encoding_fault(input)));
  }
};

/// How one separator would read the file.
struct Reading {
  const Sample* sample;
  Result<Columns> columns;
  size_t skipped_bytes = 0;
  double share_fitting = 0;
  size_t usual_cells = 0;

  /// A wrong separator makes ragged rows, or leaves quotes inside cells.
  [[nodiscard]] std::pair<double, int64_t> evenness() const {
    return {usual_cells > 1 ? share_fitting : 0.0, -static_cast<int64_t>(sample->quotes_in_cells)};
  }
  [[nodiscard]] auto merit() const {
    return std::tuple(columns.has_value(), columns && columns->header_line != 0 && usual_cells > 1,
                      evenness());
  }
};

Choice parse_choice(std::string_view text) {
  if (text.empty() || text.find_first_not_of("0123456789") != std::string_view::npos) {
    return {.name = std::string(trim_blanks(text))};
  }
  size_t number = 0;
  std::from_chars(text.data(), text.data() + text.size(), number);
  return {.column = std::min(number - 1, kMaxCells), .digits = std::string(text)};
}

/// The columns of this name. Those that match letter for letter, if any do, hide the others.
std::vector<size_t> columns_named(const SampleRow& row, std::string_view name) {
  const std::wstring folded = fold_case(name);
  std::vector<size_t> exact;
  std::vector<size_t> similar;
  for (size_t column = 0; column < row.cells.size(); ++column) {
    const std::string_view cell = trim_blanks(row.cells[column]);
    if (cell == name) exact.push_back(column);
    if (fold_case(cell) == folded) similar.push_back(column);
  }
  return exact.empty() ? similar : exact;
}

bool holds(const SampleRow& row, std::string_view name) {
  return name.empty() || !columns_named(row, name).empty();
}

/// The number of cells that most rows have; of two such numbers, the one that came first.
size_t usual_cell_count(const Sample& sample) {
  std::map<size_t, size_t> rows_by_count;
  size_t usual = 0;
  for (const SampleRow& row : sample.rows) {
    if (row.cells.empty()) continue;
    const size_t rows = ++rows_by_count[row.cells.size()];
    if (rows > rows_by_count[usual]) usual = row.cells.size();
  }
  return usual;
}

/// Null for a file that has no header.
Result<const SampleRow*> find_header(const Sample& sample, const Wanted& wanted) {
  if (wanted.by_name()) {
    for (const SampleRow& row : sample.rows) {
      if (holds(row, wanted.key.name) && holds(row, wanted.value.name)) return &row;
    }
    const size_t usual = usual_cell_count(sample);
    const auto likely = std::ranges::find_if(sample.rows, [&](const SampleRow& row) {
      return row.used_cells() >= std::min<size_t>(usual, 2);
    });
    const SampleRow& row = likely == sample.rows.end() ? sample.rows.front() : *likely;
    const bool key_found = holds(row, wanted.key.name);
    return wanted.refuse(
        row, fmt::format("no column is named {}; this row has {}; give {} a name or a number",
                         excerpt(key_found ? wanted.value.name : wanted.key.name), row.listed(),
                         key_found ? "--value" : "--key"));
  }
  if (wanted.by_default()) {
    for (const SampleRow& row : sample.rows) {
      if (row.used_cells() == 2 && holds(row, "key") && holds(row, "value")) return &row;
      if (row.used_cells() != 1) break;  // Only titles may stand above it.
    }
  }
  return wanted.options.header ? &sample.rows.front() : nullptr;
}

Result<std::optional<size_t>> resolve(const Choice& choice, const SampleRow* header,
                                      const Wanted& wanted) {
  if (choice.name.empty()) return choice.column;
  const std::vector<size_t> found = columns_named(*header, choice.name);
  if (found.size() == 1) return found[0];
  return wanted.refuse(*header, fmt::format("columns {} and {} are both named {}; choose one by "
                                            "its number, with --header",
                                            found[0] + 1, found[1] + 1, excerpt(choice.name)));
}

Result<std::vector<std::string>> json_names_of(const SampleRow& header, const Wanted& wanted) {
  std::vector<std::string> names;
  std::set<std::string_view> seen;
  for (const std::string& cell : header.cells) {
    const std::string_view name = trim_blanks(cell);
    if (!name.empty() && !seen.insert(name).second) {
      return wanted.refuse(header, fmt::format("two columns are named {}, so a row cannot become a "
                                               "JSON object; rename one or pass --value",
                                               excerpt(name)));
    }
    names.emplace_back(name);
  }
  return names;
}

bool fits(const SampleRow& row, const Columns& columns) {
  return row.cells.size() >= columns.fewest_cells && row.used_cells() <= columns.most_cells;
}

Result<Columns> choose_columns(const Sample& sample, const SampleRow* header,
                               const Wanted& wanted) {
  const SampleRow& first = header != nullptr ? *header : sample.rows.front();
  Columns columns{.syntax = wanted.syntax(sample.separator)};
  if (header != nullptr) {
    if (!header->valid_text || header->cells.empty()) {
      return wanted.refuse(*header, "the header cannot be split into cells; check its quotes");
    }
    columns.header_line = header->line;
    columns.first_line = header->next_line;
    for (const std::string& cell : std::span(header->cells).first(header->used_cells()))
      columns.header_names.emplace_back(trim_blanks(cell));
  }
  const size_t width = header != nullptr ? header->cells.size() : usual_cell_count(sample);
  const auto fitting = [&](const SampleRow& row) { return fits(row, columns); };
  if (width == 0) return columns;  // Every row is malformed, and will be reported as such.
  const bool two_columns =
      header != nullptr ? fitting(*header) : std::ranges::any_of(sample.rows, fitting);
  const auto needs = [&](std::string_view options) {
    const size_t count = first.cells.empty() ? width : first.cells.size();
    return wanted.refuse(
        first, count == 1
                   ? "only one column; pass --separator, or --format lines for a list of keys"
                   : fmt::format("{} columns ({}), not two; choose with {}", count, first.listed(),
                                 options));
  };

  if (wanted.by_default()) {
    if (wanted.options.keys_only && width == 1) {
      columns.fewest_cells = columns.most_cells = 1;
      return columns;
    }
    if (!two_columns) return needs("--key and --value");
    if (header != nullptr && columns_named(*header, "key") == std::vector<size_t>{1} &&
        holds(*header, "value")) {
      columns.key = 1;
    }
    columns.value = 1 - columns.key;
    return columns;
  }

  const auto key = resolve(wanted.key, header, wanted);
  const auto value = resolve(wanted.value, header, wanted);
  ONESEEK_TRY(key);
  ONESEEK_TRY(value);
  const size_t last = std::max(key->value_or(0), value->value_or(0));
  if (last >= width) {
    return wanted.refuse(first, fmt::format("there is no column {}, only {}; check --key, --value "
                                            "and --separator",
                                            last + 1, width));
  }
  const bool other_is_implied = two_columns && width >= 2 && last < 2;
  if (!*key && !other_is_implied) return needs("--key");
  columns.key = *key ? **key : 1 - **value;
  columns.value = *value;
  if (!*value && !wanted.options.keys_only) {
    if (wanted.key.column && other_is_implied) {
      columns.value = 1 - columns.key;
    } else if (header != nullptr) {
      auto names = json_names_of(*header, wanted);
      ONESEEK_TRY(names);
      columns.json_names = std::move(*names);
    } else {
      return needs("--value");
    }
  }
  columns.most_cells = width;
  const size_t needed = std::max(columns.key, columns.value.value_or(0)) + 1;
  columns.fewest_cells = header != nullptr ? std::max(header->used_cells(), needed) : width;
  return columns;
}

Reading try_reading(const Sample& sample, const Wanted& wanted) {
  if (sample.rows.empty() && wanted.by_name()) {
    const std::string& name = wanted.key.name.empty() ? wanted.value.name : wanted.key.name;
    return {&sample, fail(ErrorCode::invalid_argument,
                          fmt::format("{} is empty, so no column is named {}; check what made it",
                                      wanted.input.name(), excerpt(name)))};
  }
  if (sample.rows.empty()) return {&sample, Columns{.syntax = wanted.syntax(sample.separator)}};
  const Result<const SampleRow*> header = find_header(sample, wanted);
  Reading reading{&sample, header.and_then([&](const SampleRow* row) {
                    return choose_columns(sample, row, wanted);
                  })};
  const Columns ragged{.fewest_cells = usual_cell_count(sample),
                       .most_cells = usual_cell_count(sample)};
  const Columns& columns = reading.columns ? *reading.columns : ragged;
  const auto rows_fitting =
      std::ranges::count_if(sample.rows, [&](const SampleRow& row) { return fits(row, columns); });
  reading.share_fitting =
      static_cast<double>(rows_fitting) / static_cast<double>(sample.rows.size());
  reading.usual_cells = ragged.most_cells;
  if (header && *header != nullptr) {
    reading.skipped_bytes = (*header)->end_offset;
    reading.usual_cells = (*header)->cells.size();
  }
  return reading;
}

Result<Reading> best_reading(const std::vector<Sample>& samples, const Wanted& wanted, bool tsv) {
  std::vector<Reading> readings;
  readings.reserve(samples.size());
  for (const Sample& sample : samples) readings.push_back(try_reading(sample, wanted));
  if (readings.size() == 1) return readings[0];
  if (tsv && readings[0].usual_cells > 1 && readings[0].share_fitting >= 0.5) return readings[0];

  std::ranges::stable_sort(readings, std::greater{}, &Reading::merit);
  const Reading& best = readings[0];
  if (!best.columns) return best;
  const bool has_header = best.columns->header_line != 0;
  for (const Reading& other : std::span(readings).subspan(1)) {
    if (other.usual_cells < 2) continue;
    // Even rows of the wrong width are a better account of the file than a few that happen to fit.
    const bool rival_width = !other.columns && !has_header;
    if (rival_width && (best.usual_cells < 2 || other.share_fitting > best.share_fitting))
      return other;
    const bool tied =
        rival_width ? other.evenness() == best.evenness() : other.merit() == best.merit();
    if (tied && !plainly_at_commas(*best.sample, other.sample->separator)) {
      return wanted.refuse(best.sample->rows.front(),
                           fmt::format("the rows split as well at {} as at {}; pass --separator",
                                       separator_name(best.sample->separator),
                                       separator_name(other.sample->separator)));
    }
  }
  return best;
}

/// A number past the last column, such as 2024, may be a name. The file's first full row must then
/// hold it: further down it would only be some cell that happens to equal a mistaken number.
std::optional<Reading> reading_with_numbers_as_names(const std::vector<Sample>& samples,
                                                     Wanted& wanted, bool tsv) {
  size_t widest = 0;
  for (const Sample& sample : samples) {
    for (const SampleRow& row : sample.rows) widest = std::max(widest, row.cells.size());
  }
  const bool header_was_meant = wanted.by_name() || wanted.options.header;
  std::string renamed;
  for (Choice* choice : {&wanted.key, &wanted.value}) {
    if (choice->column >= widest) *choice = {.name = renamed = choice->digits};
  }
  if (renamed.empty()) return std::nullopt;
  Result<Reading> reading = best_reading(samples, wanted, tsv);
  if (!reading || !reading->columns) return std::nullopt;
  if (header_was_meant) return *reading;
  if (data_above_header(*reading->columns, *reading->sample) != nullptr) return std::nullopt;
  reading->columns->doubts.push_back(fmt::format(
      "there is no column {0}, so line {1}, which has a cell {0}, was taken as the header; if it "
      "is one, pass --header",
      renamed, reading->columns->header_line));
  return *reading;
}

void doubt_numbers(const Wanted& wanted, const Sample& sample, Columns& columns) {
  const auto header = std::ranges::find(sample.rows, columns.header_line, &SampleRow::line);
  for (const Choice* choice : {&wanted.key, &wanted.value}) {
    if (!choice->column || header == sample.rows.end()) continue;
    const std::vector<size_t> named = columns_named(*header, choice->digits);
    if (named.empty() || named[0] == *choice->column) continue;
    columns.doubts.push_back(fmt::format(
        "{0} was taken as a column's number, but line {1} also has a column of that name; for that "
        "one pass {2} {3}",
        choice->digits, header->line, choice == &wanted.key ? "--key" : "--value", named[0] + 1));
  }
}

}  // namespace

std::string Columns::describe() const {
  std::string text = "split at " + separator_name(syntax.separator);
  text += header_line == 0 ? ", no header" : fmt::format(", header on line {}", header_line);
  text += fmt::format(", key in column {}", key + 1);
  if (value) text += fmt::format(", value in column {}", *value + 1);
  return json_names.empty() ? text : text + ", the row as JSON for a value";
}

Result<Columns> find_columns(TextInput& input, const ReadOptions& options, bool tsv) {
  Wanted wanted{parse_choice(options.key), parse_choice(options.value), options, input};
  const std::optional<char> hint = take_separator_hint(input);
  const uint64_t line = hint ? 2 : 1;
  std::string separators = hint ? std::string(1, *hint) : tsv ? "\t,;|" : ",;\t|";
  if (!options.separator.empty()) {
    const Result<char> stated = parse_separator(options.separator);
    ONESEEK_TRY(stated);
    separators = *stated;
  }

  std::vector<Sample> samples;
  while (true) {
    samples.clear();
    for (const char separator : separators) {
      samples.push_back(Sample::take(input.window(), input.at_end() || input.full(), line,
                                     wanted.syntax(separator)));
    }
    if (std::ranges::none_of(samples, &Sample::too_short)) break;
    ONESEEK_TRY(input.extend());
  }

  Result<Reading> reading = best_reading(samples, wanted, tsv);
  const bool in_range = wanted.key.column != kMaxCells && wanted.value.column != kMaxCells;
  if (!in_range || !reading || !reading->columns) {
    if (auto by_names = reading_with_numbers_as_names(samples, wanted, tsv)) {
      reading = std::move(*by_names);
    } else if (!in_range) {
      return fail(ErrorCode::invalid_argument,
                  fmt::format("--key and --value take a name or a number; columns are "
                              "numbered from 1 to {}",
                              kMaxCells));
    }
  }
  ONESEEK_TRY(reading);
  ONESEEK_TRY(reading->columns);
  Columns& columns = *reading->columns;
  if (columns.header_line == 0) columns.first_line = line;
  const bool by_name = wanted.by_name() || (columns.header_line != 0 && !options.header);
  std::ranges::move(doubts_about(columns, *reading->sample, samples, by_name),
                    std::back_inserter(columns.doubts));
  if (wanted.by_name()) doubt_numbers(wanted, *reading->sample, columns);
  input.consume(reading->skipped_bytes);
  return std::move(reading->columns);
}

std::string encoding_fault(const TextInput& input) {
  return fmt::format(
      "the text is not valid {}; name the file's encoding with --encoding, such as --encoding "
      "windows-1252",
      input.encoding());
}

}  // namespace oneseek::cli
