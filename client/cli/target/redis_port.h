#pragma once

#include <string>

#include "oneseek/client.h"

namespace oneseek::cli {

/// Client::connect, but if the address turns out to be a Redis port, it fails at once and says so.
[[nodiscard]] Result<Client> connect_to_native_port(const std::string& address,
                                                    const ClientOptions& options);

}  // namespace oneseek::cli
