#pragma once

#include "client/cli/command.h"
#include "client/cli/records/record_reader.h"

namespace oneseek::cli {

/// The arguments that `import` and `build` share.
struct ReadArguments {
  ReadOptions options;
  std::optional<std::string> ttl;
  bool dry_run = false;

  void declare(Arguments& arguments);
  /// Completes `options`. The time to live starts now.
  [[nodiscard]] Result<> settle(const Result<std::optional<uint32_t>>& database);
};

/// For --dry-run: reads the whole file, and prints its records as `export` would. A terminal gets
/// only the first few.
[[nodiscard]] Result<ReadSummary> print_records(const ReadOptions& options);
void tell_summary(const ReadSummary& summary);

}  // namespace oneseek::cli
