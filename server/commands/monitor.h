#pragma once

#include "server/commands/client_state.h"

namespace oneseek::server::commands {

/// Who gave a command.
enum class Origin { client, script };

/// As Redis writes it, with no passwords.
[[nodiscard]] std::string monitor_line(const ClientRecord& client, Origin origin, Words words);

/// Adds a command to the client's outbox as a line for MONITOR, if anybody monitors.
inline void show_monitors(ClientState& client, const Request& request, Origin origin) {
  if (client.services.topics.monitored()) [[unlikely]] {
    // An EXEC that runs on a worker has not kept its word.
    const Words words = request.words.empty() ? Words(&request.command->name, 1) : request.words;
    client.outbox.show_monitors(monitor_line(client.record, origin, words));
  }
}

}  // namespace oneseek::server::commands
