#pragma once

#include <utility>

#include "server/scripts/lua.h"

namespace oneseek::server::scripts {

// Each pushes a new table. It holds only what is named in its file, so that a newer LuaJIT adds
// nothing unseen. A function of LuaJIT's is replaced if it could write to a shared table, keep
// state between runs, or loop or recurse in C without bound, where no hook stops it.

/// The functions that are globals themselves.
void push_base_library(lua_State* lua);
void push_coroutine_library(lua_State* lua);
void push_string_library(lua_State* lua);
void push_table_library(lua_State* lua);
void push_math_library(lua_State* lua);
void push_bit_library(lua_State* lua);
void push_redis_library(lua_State* lua);
void push_cjson_library(lua_State* lua);
void push_cmsgpack_library(lua_State* lua);
void push_struct_library(lua_State* lua);

inline constexpr std::pair<const char*, void (*)(lua_State*)> kLibraries[] = {
    {"coroutine", push_coroutine_library},
    {"string", push_string_library},
    {"table", push_table_library},
    {"math", push_math_library},
    {"bit", push_bit_library},
    {"redis", push_redis_library},
    {"cjson", push_cjson_library},
    {"cmsgpack", push_cmsgpack_library},
    {"struct", push_struct_library},
};

/// Pushes a table with these fields of the global `name`, which LuaJIT's `open` makes.
void push_standard_library(lua_State* lua, lua_CFunction open, const char* name,
                           std::initializer_list<const char*> fields);

}  // namespace oneseek::server::scripts
