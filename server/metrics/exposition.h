#pragma once

#include <string>

#include "server/session/services.h"

namespace oneseek::server {

/// All metrics, in Prometheus's text format. Takes a few milliseconds.
[[nodiscard]] std::string render_metrics(const Services& services);

}  // namespace oneseek::server
