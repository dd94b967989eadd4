#include "client/cli/records/csv_writer.h"

#include <fmt/format.h>

#include "client/cli/records/json_syntax.h"
#include "client/cli/records/text.h"

namespace oneseek::cli {
namespace {

bool runs_as_formula(std::string_view cell) {
  if (cell.starts_with('\t') || cell.starts_with('\r')) return true;
  cell = trim_blanks(cell);
  if (cell.starts_with('+') || cell.starts_with('-')) return !is_json_number(cell.substr(1));
  return cell.starts_with('=') || cell.starts_with('@');
}

}  // namespace

Result<> CsvWriter::append(std::string& out, const storage::Piece& piece) {
  const bool is_string = piece.type == storage::Type::string;
  if (!is_string || !is_utf8(piece.key) || !is_utf8(piece.value)) {
    return fail(ErrorCode::invalid_argument,
                fmt::format("cannot export {} as CSV: it is {}; leave it out with --match, or "
                            "export JSON Lines",
                            excerpt(piece.key), is_string ? "not UTF-8 text" : "a collection"));
  }
  if (piece.expires_at_ms != 0) ++expiries_;
  append_cell(out, piece.key);
  out += ',';
  append_cell(out, piece.value);
  return {};
}

void CsvWriter::append_cell(std::string& out, std::string_view cell) {
  const bool formula = !raw_ && runs_as_formula(cell);
  // Other separators are quoted too, so that no reader takes them for this file's.
  const bool quoted =
      cell.find_first_of(",\"\r\n;\t|") != std::string_view::npos || cell.starts_with(kUtf8Mark);
  if (quoted) out += '"';
  if (formula) {
    out += '\'';
    ++formulas_;
  }
  for (size_t quote = 0; (quote = cell.find('"')) != std::string_view::npos;) {
    out.append(cell.substr(0, quote + 1)) += '"';
    cell.remove_prefix(quote + 1);
  }
  out += cell;
  if (quoted) out += '"';
}

std::vector<std::string> CsvWriter::notes() const {
  std::vector<std::string> notes;
  if (formulas_ > 0) {
    notes.push_back(fmt::format(
        "{} that a spreadsheet would run as a formula got a ' in front; --raw leaves it off",
        counted(formulas_, "cell")));
  }
  if (expiries_ > 0) {
    notes.push_back(fmt::format("the expiry of {} was left out; --format jsonl keeps it",
                                counted(expiries_, "key")));
  }
  return notes;
}

}  // namespace oneseek::cli
