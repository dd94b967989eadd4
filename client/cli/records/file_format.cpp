#include "client/cli/records/file_format.h"

#include <fmt/format.h>

#include <map>
#include <optional>

#include "client/cli/records/json_syntax.h"
#include "client/cli/records/text.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

std::optional<FileFormat> format_named(const std::wstring& folded_name) {
  static const std::map<std::wstring_view, FileFormat> formats = {
      {L"CSV", FileFormat::csv},   {L"PSV", FileFormat::csv},       {L"TSV", FileFormat::tsv},
      {L"TAB", FileFormat::tsv},   {L"JSONL", FileFormat::jsonl},   {L"NDJSON", FileFormat::jsonl},
      {L"JSON", FileFormat::json}, {L"OBJECT", FileFormat::object}, {L"LINES", FileFormat::lines}};
  const auto found = formats.find(folded_name);
  return found == formats.end() ? std::nullopt : std::optional(found->second);
}

bool names_fields(const ReadOptions& options) {
  return !options.key.empty() || !options.value.empty();
}

bool describes_table(const ReadOptions& options) {
  return options.header || options.no_quotes || !options.separator.empty();
}

/// Whether `text` opens with these tokens, with any blanks between them.
bool opens_with(std::string_view text, std::string_view tokens) {
  for (const char token : tokens) {
    text = trim_blanks(text);
    if (!text.starts_with(token)) return false;
    text.remove_prefix(1);
  }
  return true;
}

/// A table whose first cell is JSON goes on after that cell, on the same line.
bool is_plainly_json(std::string_view text) {
  if (!opens_with(text, "{\"") && !opens_with(text, "[{\"")) return false;
  const std::optional<size_t> bytes = json_value_bytes(text);
  if (!bytes) return true;
  return !find_json_fault(text.substr(0, *bytes)) &&
         trim_blanks(text.substr(*bytes, find_line_end(text, *bytes) - *bytes)).empty();
}

/// What a failed download or checkout leaves under a table's name. Empty for anything else.
std::string_view impostor_in(std::string_view text) {
  if (text.starts_with("version https://git-lfs.")) return "a Git LFS pointer";
  if (text.find("</") == std::string_view::npos) return "";  // A tag may be a key.
  const std::wstring start = fold_case(text.substr(0, 32));
  if (start.starts_with(L"<!DOCTYPE HTML") || start.starts_with(L"<HTML")) return "a web page";
  return start.starts_with(L"<?XML ") ? "XML" : "";
}

Result<FileFormat> infer_format(const ReadOptions& options, const TextInput& input,
                                std::vector<std::string>& notes) {
  const std::string& name = input.content_name();
  const size_t dot = name.find_last_of("./");
  const std::wstring extension =
      dot != std::string::npos && name[dot] == '.' ? fold_case(name.substr(dot + 1)) : L"";
  const std::string_view text = trim_blanks(input.window());
  const std::string_view line = text.substr(0, find_line_end(text));
  if (const std::string_view impostor = impostor_in(text); !impostor.empty()) {
    return fail(ErrorCode::invalid_argument,
                fmt::format("{} line 1: this is {}, not records; check what made the file, or pass "
                            "--format to read it anyway",
                            input.name(), impostor));
  }
  if (const auto format = format_named(extension)) {
    const bool table = format == FileFormat::csv || format == FileFormat::tsv;
    if (!table || describes_table(options) || !is_plainly_json(text)) return *format;
    notes.emplace_back(
        "line 1 is JSON, so the file was read as that in spite of its name; "
        "--format decides it");
    return FileFormat::jsonl;
  }

  if (describes_table(options)) return FileFormat::csv;
  if (opens_with(line, "{\"") || is_plainly_json(text)) return FileFormat::json;
  if (names_fields(options)) return FileFormat::csv;
  // A spreadsheet saves tables with tabs as .txt too.
  const bool list = extension == L"TXT" || options.keys_only;
  if (text.empty() || (list && line.find('\t') == std::string_view::npos)) return FileFormat::lines;
  return fail(
      ErrorCode::invalid_argument,
      fmt::format(
          "cannot tell the format of {}; pass --format csv, tsv, json, jsonl, object or lines",
          input.name()));
}

}  // namespace

Result<FileFormat> find_format(const ReadOptions& options, const TextInput& input,
                               std::vector<std::string>& notes) {
  const std::optional<FileFormat> stated = format_named(fold_case(options.format));
  if (!stated && !options.format.empty()) {
    return fail(
        ErrorCode::invalid_argument,
        fmt::format("--format {} is not known; pass csv, tsv, json, jsonl, object, lines or rdb",
                    options.format));
  }
  Result<FileFormat> format = stated ? *stated : infer_format(options, input, notes);
  ONESEEK_TRY(format);
  const bool table = format == FileFormat::csv || format == FileFormat::tsv;
  if (!table && describes_table(options)) {
    return fail(ErrorCode::invalid_argument,
                "--header, --separator and --no-quotes apply only to tables; drop them or pass "
                "--format csv");
  }
  if (format == FileFormat::lines && names_fields(options)) {
    return fail(ErrorCode::invalid_argument,
                "--format lines takes each whole line as a key; for --key or --value pass --format "
                "csv");
  }
  if (format == FileFormat::object && names_fields(options)) {
    return fail(
        ErrorCode::invalid_argument,
        "--format object takes each field as a key; for --key or --value pass --format json");
  }
  return format;
}

}  // namespace oneseek::cli
