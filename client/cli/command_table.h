#pragma once

#include <memory>
#include <span>
#include <string_view>

#include "client/cli/command.h"

namespace oneseek::cli {

struct CommandRow {
  std::string_view name;  ///< One word, or two.
  std::string_view summary;
  std::unique_ptr<Command> (*make)();
  std::string_view example;  ///< What follows the name, as typed in a shell.
};

/// In the order of the help.
[[nodiscard]] std::span<const CommandRow> all_commands();

// commands/reads.cpp
std::unique_ptr<Command> make_get();
std::unique_ptr<Command> make_mget();
std::unique_ptr<Command> make_exists();
std::unique_ptr<Command> make_ttl();
std::unique_ptr<Command> make_scan();
std::unique_ptr<Command> make_count();

// commands/writes.cpp
std::unique_ptr<Command> make_set();
std::unique_ptr<Command> make_del();
std::unique_ptr<Command> make_incr();
std::unique_ptr<Command> make_expire();
std::unique_ptr<Command> make_persist();

// commands/call.cpp
std::unique_ptr<Command> make_call();

// commands/store.cpp
std::unique_ptr<Command> make_ping();
std::unique_ptr<Command> make_stats();
std::unique_ptr<Command> make_compact();

// commands/import_export.cpp
std::unique_ptr<Command> make_import();
std::unique_ptr<Command> make_export();

// commands/roles.cpp
std::unique_ptr<Command> make_replicate();
std::unique_ptr<Command> make_promote();

// commands/snapshots.cpp
std::unique_ptr<Command> make_snapshot_create();
std::unique_ptr<Command> make_snapshot_list();
std::unique_ptr<Command> make_snapshot_delete();
std::unique_ptr<Command> make_snapshot_pull();
std::unique_ptr<Command> make_snapshot_push();
std::unique_ptr<Command> make_snapshot_rollback();
std::unique_ptr<Command> make_snapshot_restore();

// offline/
std::unique_ptr<Command> make_build();
std::unique_ptr<Command> make_inspect();
std::unique_ptr<Command> make_verify();
std::unique_ptr<Command> make_repair();

// bench/bench.cpp
std::unique_ptr<Command> make_bench();

}  // namespace oneseek::cli
