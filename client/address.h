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

/// Redis Sentinels, and their name for a primary with its replicas.
struct SentinelAddress {
  std::vector<Address> sentinels;  ///< At least one.
  std::string name;
};

[[nodiscard]] bool names_sentinels(std::string_view text);
/// "sentinel://HOST:PORT,…/NAME". A port that is left out is 26379.
[[nodiscard]] Result<SentinelAddress> parse_sentinel_address(std::string_view text);

}  // namespace oneseek::client
