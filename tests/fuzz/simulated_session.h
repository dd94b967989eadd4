#pragma once

#include <string>
#include <string_view>

#include "server/session/protocol.h"

namespace oneseek::fuzz {

/// Plays one connection to a new store on a small simulated disk, and returns all the replies.
/// `choice` sets how the input is cut into pieces, and whether the password "secret" is needed.
[[nodiscard]] std::string converse(const server::ProtocolKind& kind, uint8_t choice,
                                   std::string_view input);

}  // namespace oneseek::fuzz
