#pragma once

#include <string_view>

namespace oneseek::server::commands {

/// What COMMAND DOCS says of one command, for the hints and the help of redis-cli.
struct ManualEntry {
  std::string_view name;   ///< As in the command table.
  std::string_view group;  ///< One of Redis's.
  /// The arguments, with spaces between them. Brackets mark an optional one, which may hold spaces.
  std::string_view usage;
  std::string_view summary;
};

/// Null if the manual has nothing on the command.
[[nodiscard]] const ManualEntry* manual_entry(std::string_view name);

}  // namespace oneseek::server::commands
