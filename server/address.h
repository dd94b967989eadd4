#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "oneseek/result.h"

namespace oneseek::server {

/// Where to listen or to connect: a host and a port, or else the path of a Unix socket.
struct Address {
  std::string host;  ///< A name or a number, with no brackets.
  uint16_t port = 0;
  std::string path;

  [[nodiscard]] bool is_unix() const { return !path.empty(); }
  /// As a flag has it.
  [[nodiscard]] std::string text() const {
    if (is_unix()) return "unix:" + path;
    return (host.find(':') == std::string::npos ? host : "[" + host + "]") + ":" +
           std::to_string(port);
  }

  bool operator==(const Address&) const = default;
};

/// The first that has a port, or else an empty one.
[[nodiscard]] inline Address first_tcp_address(const std::vector<Address>& addresses) {
  const auto found = std::ranges::find_if_not(addresses, &Address::is_unix);
  return found != addresses.end() ? *found : Address{};
}

/// Reads one or more of HOST:PORT and unix:PATH, with commas between them. Resolves nothing.
[[nodiscard]] Result<std::vector<Address>> parse_addresses(std::string_view list);

}  // namespace oneseek::server
