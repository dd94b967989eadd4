#include "client/cli/arguments/read_arguments.h"

#include <sstream>

#include "client/cli/io/terminal.h"

namespace oneseek::cli {

void declare_read_options(Arguments& arguments, ReadOptions& options) {
  arguments.required("FILE", options.path, "The records; - is standard input");
  arguments.optional("--format", options.format, "csv, tsv, jsonl or lines; else by the extension");
  arguments.optional("--key", options.key, "The keys' column, by name or number, or JSON field");
  arguments.optional("--value", options.value, "The same for the values");
  arguments.optional("--separator", options.separator, "One character, or `tab`; else detected");
  arguments.optional("--encoding", options.encoding, "Such as windows-1252; else Unicode");
  arguments.flag("--header", options.header, "Skip the first row, though columns go by number");
  arguments.flag("--skip-bad", options.skip_bad, "Count bad rows and go on");
}

void tell_summary(const ReadSummary& summary) {
  std::istringstream lines(format_summary(summary));
  for (std::string line; std::getline(lines, line);) tell(line);
}

}  // namespace oneseek::cli
