#pragma once

#include "server/commands/info_text.h"
#include "server/replication/standing.h"

namespace oneseek::server::commands {

/// Adds the replication section, by which Sentinel finds replicas and chooses among them.
void describe_role(InfoText& info, const Config& config, const replication::Standing& standing);

}  // namespace oneseek::server::commands
