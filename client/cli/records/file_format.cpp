#include "client/cli/records/file_format.h"

#include <fmt/format.h>

#include <map>
#include <optional>

#include "client/cli/records/text.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

std::optional<FileFormat> format_named(const std::wstring& folded_name) {
  static const std::map<std::wstring_view, FileFormat> formats = {
      {L"CSV", FileFormat::csv},    {L"PSV", FileFormat::csv},     {L"TSV", FileFormat::tsv},
      {L"TAB", FileFormat::tsv},    {L"JSONL", FileFormat::jsonl}, {L"NDJSON", FileFormat::jsonl},
      {L"JSON", FileFormat::jsonl}, {L"LINES", FileFormat::lines}};
  const auto found = formats.find(folded_name);
  return found == formats.end() ? std::nullopt : std::optional(found->second);
}

bool names_fields(const ReadOptions& options) {
  return !options.key.empty() || !options.value.empty();
}

bool describes_table(const ReadOptions& options) {
  return options.header || !options.separator.empty();
}

Result<FileFormat> infer_format(const ReadOptions& options, const TextInput& input) {
  const std::string& name = input.content_name();
  const size_t dot = name.find_last_of("./");
  const std::wstring extension =
      dot != std::string::npos && name[dot] == '.' ? fold_case(name.substr(dot + 1)) : L"";
  if (const auto format = format_named(extension)) return *format;

  const std::string_view text = trim_blanks(input.window());
  const std::string_view line = text.substr(0, find_line_end(text));
  if (describes_table(options)) return FileFormat::csv;
  if (line.starts_with('{') && trim_blanks(line.substr(1)).starts_with('"')) {
    return FileFormat::jsonl;
  }
  if (names_fields(options)) return FileFormat::csv;
  // A spreadsheet saves tables with tabs as .txt too.
  const bool list = extension == L"TXT" || options.keys_only;
  if (text.empty() || (list && line.find('\t') == std::string_view::npos)) return FileFormat::lines;
  return fail(ErrorCode::invalid_argument,
              fmt::format("cannot tell the format of {}; pass --format csv, tsv, jsonl or lines",
                          input.name()));
}

}  // namespace

Result<FileFormat> find_format(const ReadOptions& options, const TextInput& input) {
  const std::optional<FileFormat> stated = format_named(fold_case(options.format));
  if (!stated && !options.format.empty()) {
    return fail(
        ErrorCode::invalid_argument,
        fmt::format("--format {} is not known; pass csv, tsv, jsonl or lines", options.format));
  }
  Result<FileFormat> format = stated ? *stated : infer_format(options, input);
  ONESEEK_TRY(format);
  if (*format == FileFormat::lines && (names_fields(options) || describes_table(options))) {
    return fail(ErrorCode::invalid_argument,
                "--format lines takes each whole line as a key; for --key, --value, --header or "
                "--separator pass --format csv");
  }
  if (*format == FileFormat::jsonl && describes_table(options)) {
    return fail(
        ErrorCode::invalid_argument,
        "--header and --separator do not apply to JSON Lines; drop them or pass --format csv");
  }
  return format;
}

}  // namespace oneseek::cli
