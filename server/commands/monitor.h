#pragma once

#include "server/commands/client_state.h"

namespace oneseek::server::commands {

/// Who gave a command.
enum class Origin { client, script };

void write_monitor_line(ClientState& client, const Request& request, Origin origin);

/// Adds a command to the client's outbox as a line for MONITOR, if anybody monitors.
inline void show_monitors(ClientState& client, const Request& request, Origin origin) {
  if (client.services.topics.monitored()) [[unlikely]] {
    write_monitor_line(client, request, origin);
  }
}

}  // namespace oneseek::server::commands
