#pragma once

#include <optional>
#include <string>

#include "oneseek/result.h"

namespace oneseek::cli {

/// Where to connect, and what a URL adds to that.
struct Endpoint {
  std::string address;  ///< As the client library takes it.
  std::optional<std::string> database;
  std::optional<std::string> password;
  bool tls = false;
};

/// `server` is what -s says. Beside the library's addresses it takes those of redis-cli: a port
/// alone, a socket's path, or a URL. `port` is what -p says, and replaces the one in `server`.
[[nodiscard]] Result<Endpoint> parse_endpoint(const std::string& server,
                                              const std::optional<std::string>& port);

}  // namespace oneseek::cli
