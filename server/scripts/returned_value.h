#pragma once

#include "server/scripts/run.h"

namespace oneseek::server::scripts {

/// Tables that nest deeper become an error in their place.
inline constexpr int kMaxReplyDepth = 128;

/// Writes the value on top of the stack as Redis converts it, and pops it. It runs no Lua code.
void write_returned_value(lua_State* lua, Reply& reply);

/// An error in a script's own words. It is a refusal, so the writes before it stay.
[[nodiscard]] Error scripts_own_error(std::string_view text);

}  // namespace oneseek::server::scripts
