#pragma once

#include "server/scripts/lua.h"

namespace oneseek::server::scripts {

// All the scripts of a thread share one Lua state, so none may change what another can see. Each
// shared table is therefore hidden behind a *front*: an empty table that passes reads on to it.

/// Gives a new state its globals. Pushes the table behind their front, for KEYS and ARGV.
void build_sandbox(lua_State* lua);

/// Pushes the table behind the one at `index`, and returns true, if that is a front.
[[nodiscard]] bool push_hidden_table(lua_State* lua, int index);
/// Raises an error if the table at `index` is a front. For functions that bypass metatables.
void check_writable(lua_State* lua, int index);

/// As `luaL_loadbuffer`, but it takes no bytecode, and is held to the run's time.
[[nodiscard]] int compile_text(lua_State* lua, std::string_view text, const char* name);

}  // namespace oneseek::server::scripts
