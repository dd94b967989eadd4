#pragma once

#include <list>
#include <string_view>
#include <vector>

#include "server/address.h"
#include "server/network/listener.h"

namespace oneseek::server {

/// Opens a Listener for each Unix socket in `addresses`, and for each IP address of each host.
/// A port of 0 gives way to the one that was picked, which the addresses of one host share.
/// Errors name `flag`. Unless `may_be_public`, an address beyond loopback is `unauthenticated`, and
/// nothing is bound.
[[nodiscard]] Result<std::list<Listener>> bind_addresses(asio::io_context& context,
                                                         std::vector<Address>& addresses,
                                                         std::string_view flag, bool may_be_public);

}  // namespace oneseek::server
