#include "server/scripts/libraries/libraries.h"
#include "server/scripts/meter.h"
#include "server/scripts/sandbox.h"

namespace oneseek::server::scripts {
namespace table_library {
namespace {

constexpr size_t kStepsPerElement = 8;

/// A position far below 1 makes it shift billions of absent elements.
int insert(lua_State* lua) {
  check_writable(lua, 1);
  const int arguments = lua_gettop(lua);
  if (arguments != 2 && arguments != 3) raise_message(lua, "wrong number of arguments to 'insert'");
  const int end = static_cast<int>(lua_objlen(lua, 1) + 1);
  const int position = arguments == 2 ? end : luaL_checkint(lua, 2);
  for (int at = end; at > position; --at) {
    Meter::of(lua).spend(lua, kStepsPerElement);
    lua_rawgeti(lua, 1, at - 1);
    lua_rawseti(lua, 1, at);
  }
  lua_rawseti(lua, 1, position);
  return 0;
}

/// Its upvalue is the script's order, or nil.
int comes_before(lua_State* lua) {
  const size_t size_bytes = lua_type(lua, 1) == LUA_TSTRING ? lua_objlen(lua, 1) : 0;
  Meter& meter = Meter::of(lua);
  meter.spend(lua, kStepsPerElement + size_bytes / 16);
  if (!lua_isnil(lua, lua_upvalueindex(1))) return call_replaced(lua);
  lua_pushboolean(lua, lua_lessthan(lua, 1, 2));
  return 1;
}

/// Quicksort takes quadratic time on the worst input.
int sort(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TTABLE);
  if (!lua_isnoneornil(lua, 2)) luaL_checktype(lua, 2, LUA_TFUNCTION);
  Meter::of(lua).check(lua);
  lua_settop(lua, 2);
  lua_pushcclosure(lua, comes_before, 1);
  return call_replaced(lua);
}

}  // namespace
}  // namespace table_library

void push_table_library(lua_State* lua) {
  push_standard_library(lua, luaopen_table, "table",
                        {"concat", "foreach", "foreachi", "getn", "maxn", "remove", "sort"});
  set_functions(lua, {{"insert", table_library::insert}, {"sort", table_library::sort}});
}

}  // namespace oneseek::server::scripts
