#pragma once

#include <span>

#include "server/commands/call.h"

namespace oneseek::server::commands {

/// The rows of the command table that one file of this folder serves. A new family is such a file,
/// and its name in both lists below.
using Family = std::span<const Command>;

[[nodiscard]] Family string_commands();
[[nodiscard]] Family range_commands();
[[nodiscard]] Family bitmap_commands();
[[nodiscard]] Family bitfield_commands();
[[nodiscard]] Family hyperloglog_commands();
[[nodiscard]] Family lcs_commands();
[[nodiscard]] Family counter_commands();
[[nodiscard]] Family hash_commands();
[[nodiscard]] Family set_commands();
[[nodiscard]] Family sorted_set_commands();
[[nodiscard]] Family sorted_range_commands();
[[nodiscard]] Family combination_commands();
[[nodiscard]] Family stream_entry_commands();
[[nodiscard]] Family stream_read_commands();
[[nodiscard]] Family stream_group_commands();
[[nodiscard]] Family stream_pending_commands();
[[nodiscard]] Family stream_info_commands();
[[nodiscard]] Family sort_commands();
[[nodiscard]] Family list_commands();
[[nodiscard]] Family list_pop_commands();
[[nodiscard]] Family key_commands();
[[nodiscard]] Family keyspace_commands();
[[nodiscard]] Family expiry_commands();
[[nodiscard]] Family dump_commands();
[[nodiscard]] Family transaction_commands();
[[nodiscard]] Family script_commands();
[[nodiscard]] Family message_commands();
[[nodiscard]] Family connection_commands();
[[nodiscard]] Family client_kill_commands();
[[nodiscard]] Family reflection_commands();
[[nodiscard]] Family status_commands();
[[nodiscard]] Family role_commands();
[[nodiscard]] Family setting_commands();
[[nodiscard]] Family diagnostic_commands();

// clang-format off
inline constexpr Family (*kFamilies[])() = {
    string_commands,
    range_commands,
    bitmap_commands,
    bitfield_commands,
    hyperloglog_commands,
    lcs_commands,
    counter_commands,
    hash_commands,
    set_commands,
    sorted_set_commands,
    sorted_range_commands,
    combination_commands,
    stream_entry_commands,
    stream_read_commands,
    stream_group_commands,
    stream_pending_commands,
    stream_info_commands,
    sort_commands,
    list_commands,
    list_pop_commands,
    key_commands,
    keyspace_commands,
    expiry_commands,
    dump_commands,
    transaction_commands,
    script_commands,
    message_commands,
    connection_commands,
    client_kill_commands,
    reflection_commands,
    status_commands,
    role_commands,
    setting_commands,
    diagnostic_commands,
};
// clang-format on

/// Lists the subcommands of any container.
[[nodiscard]] Result<> help(Call& call);

}  // namespace oneseek::server::commands
