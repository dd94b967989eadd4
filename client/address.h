#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "oneseek/result.h"

namespace oneseek::client {

struct Address {
  std::string host;  ///< Without brackets. A Unix socket has "localhost", for TLS to verify.
  std::string port;
  std::string unix_path;  ///< Empty for TCP. It fits a `sockaddr_un`, with its terminator.

  /// As a user would write it.
  [[nodiscard]] std::string text() const;
};

/// One or more of "HOST:PORT", "[IPV6]:PORT" and "unix:PATH", with commas between them. The port
/// may be left out.
[[nodiscard]] Result<std::vector<Address>> parse_addresses(std::string_view list);

}  // namespace oneseek::client
