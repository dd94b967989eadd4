#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "oneseek/result.h"

namespace oneseek::client {

struct Address {
  std::string host;  ///< Without brackets.
  std::string port;

  /// As a user would write it.
  [[nodiscard]] std::string text() const;
};

/// One or more of "HOST:PORT" and "[IPV6]:PORT", with commas between them. The port may be left
/// out.
[[nodiscard]] Result<std::vector<Address>> parse_addresses(std::string_view list);

}  // namespace oneseek::client
