#pragma once

#include "server/config.h"

namespace oneseek::server {

/// Serves until SIGTERM or SIGINT, finishes the requests in flight, and syncs.
[[nodiscard]] Result<> run_daemon(Config config);

}  // namespace oneseek::server
