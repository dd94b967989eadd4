#include "client/cli/arguments/read_arguments.h"

#include <sstream>

#include "client/cli/arguments/quantities.h"
#include "client/cli/io/terminal.h"
#include "client/cli/records/json_lines_writer.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {

void ReadArguments::declare(Arguments& arguments) {
  arguments.required("FILE", options.path,
                     "The records, which may be compressed; - is standard input");
  arguments.optional("--format", options.format,
                     "csv, tsv, json, jsonl, object, lines or rdb; else detected");
  arguments.optional("--key", options.key, "The keys' column, by name or number, or JSON field");
  arguments.optional("--value", options.value, "The same for the values");
  arguments.optional("--separator", options.separator, "One character, or `tab`; else detected");
  arguments.optional("--encoding", options.encoding, "Such as windows-1252; else Unicode");
  arguments.flag("--header", options.header, "Skip the first row, though columns go by number");
  arguments.flag("--no-quotes", options.no_quotes, "Take every quote in a table as plain text");
  arguments.flag("--trim", options.trim, "Cut the spaces around cells");
  arguments.flag("--skip-bad", options.skip_bad, "Count bad rows and go on");
  arguments.optional("--prefix", options.prefix, "Put this before each key");
  arguments.optional("--ttl", ttl, "Let each key expire after this long at the latest, such as 7d");
  arguments.flag("--dry-run", dry_run, "Print the records as JSON Lines, and store nothing");
}

Result<> ReadArguments::settle(const Result<std::optional<uint32_t>>& database) {
  ONESEEK_TRY(database);
  options.database = *database;
  if (!ttl) return {};
  const auto duration = parse_duration(*ttl);
  ONESEEK_TRY(duration);
  if (duration->count() == 0) return fail(ErrorCode::invalid_argument, "--ttl must be more than 0");
  const auto now = std::chrono::floor<std::chrono::milliseconds>(std::chrono::system_clock::now());
  options.expires_at_ms = (now + *duration).time_since_epoch().count();
  return {};
}

Result<ReadSummary> print_records(const ReadOptions& options) {
  constexpr uint64_t kRecordsOnTerminal = 10;
  uint64_t records = 0;
  std::string line;
  return read_records(options, [&](const InputRecord& record) -> Result<> {
    if (output_is_terminal() && ++records > kRecordsOnTerminal) {
      if (records == kRecordsOnTerminal + 1) print_line("... (a pipe or a file gets them all)");
      return output_status();
    }
    line.clear();
    const storage::Piece piece = options.keys_only ? storage::Piece{record.key} : record.piece();
    ONESEEK_TRY(append_json_piece(line, piece, record.database));
    print(output_is_terminal() ? escaped_json(line) : line);
    return output_status();
  });
}

void tell_summary(const ReadSummary& summary) {
  static_cast<void>(flush_output());  // A failure is kept, and reported after the command.
  std::istringstream lines(format_summary(summary));
  for (std::string line; std::getline(lines, line);) tell(line);
}

}  // namespace oneseek::cli
