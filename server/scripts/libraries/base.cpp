#include "server/scripts/libraries/libraries.h"
#include "server/scripts/libraries/output.h"
#include "server/scripts/sandbox.h"

namespace oneseek::server::scripts {
namespace base_library {
namespace {

/// Calls the function at 2 with what lies above it, and returns what `pcall` does. A stop passes.
int call_protected(lua_State* lua, int handler) {
  Meter& meter = Meter::of(lua);
  meter.check(lua);
  const bool succeeded = lua_pcall(lua, lua_gettop(lua) - 2, LUA_MULTRET, handler) == 0;
  luaL_checkstack(lua, 2, "too many results");
  meter.check(lua);
  lua_pushboolean(lua, succeeded ? 1 : 0);
  lua_replace(lua, 1);
  return lua_gettop(lua);
}

/// As in Redis, it gives the text of a command's error, and not the table that was raised.
int pcall(lua_State* lua) {
  luaL_checkany(lua, 1);
  lua_pushnil(lua);
  lua_insert(lua, 1);
  const int results = call_protected(lua, 0);
  if (lua_toboolean(lua, 1) == 0 && lua_istable(lua, 2)) {
    push_raw_field(lua, 2, "err") == LUA_TSTRING ? lua_replace(lua, 2) : lua_pop(lua, 1);
  }
  return results;
}

/// A stop is raised inside the hook, where no hook could end a handler that loops.
int handle_unless_stopped(lua_State* lua) {
  return Meter::of(lua).stopped() ? 1 : call_replaced(lua);
}

int xpcall(lua_State* lua) {
  luaL_checkany(lua, 2);
  lua_settop(lua, 2);
  lua_pushcclosure(lua, handle_unless_stopped, 1);
  lua_insert(lua, 1);
  return call_protected(lua, 1);
}

/// LuaJIT's would loop for ever if it were its own `__tostring`.
int tostring(lua_State* lua) {
  luaL_checkany(lua, 1);
  Meter::of(lua).check(lua);
  return luaL_callmeta(lua, 1, "__tostring") != 0 ? 1 : call_replaced(lua);
}

int rawget(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TTABLE);
  luaL_checkany(lua, 2);
  const int table = push_hidden_table(lua, 1) ? lua_gettop(lua) : 1;
  lua_pushvalue(lua, 2);
  lua_rawget(lua, table);
  return 1;
}

int rawset(lua_State* lua) {
  check_writable(lua, 1);
  luaL_checkany(lua, 2);
  luaL_checkany(lua, 3);
  lua_settop(lua, 3);
  lua_rawset(lua, 1);
  return 1;
}

int setmetatable(lua_State* lua) {
  check_writable(lua, 1);
  luaL_argcheck(lua, lua_isnil(lua, 2) || lua_istable(lua, 2), 2, "nil or table expected");
  if (luaL_getmetafield(lua, 1, "__metatable") != 0) {
    raise_message(lua, "cannot change a protected metatable");
  }
  lua_settop(lua, 2);
  lua_setmetatable(lua, 1);
  return 1;
}

/// For `pairs` and `ipairs`. A library is walked in a copy, and no metamethod is asked.
int start_iteration(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TTABLE);
  lua_pushvalue(lua, lua_upvalueindex(1));
  push_hidden_table(lua, 1) ? replace_with_copy(lua) : lua_pushvalue(lua, 1);
  lua_pushvalue(lua, lua_upvalueindex(2));
  return 3;
}

/// Keeps the iterator and the first key of LuaJIT's function, so that its loops stay as fast.
void replace_iteration(lua_State* lua, const char* name) {
  lua_getfield(lua, -1, name);
  lua_newtable(lua);
  lua_call(lua, 1, 3);
  lua_remove(lua, -2);
  lua_pushcclosure(lua, start_iteration, 2);
  lua_setfield(lua, -2, name);
}

int return_compiled(lua_State* lua, std::string_view text, const char* name) {
  if (compile_text(lua, text, name) == 0) return 1;
  lua_pushnil(lua);
  lua_insert(lua, -2);
  return 2;
}

int loadstring(lua_State* lua) {
  const std::string_view text = string_argument(lua, 1);
  return return_compiled(lua, text, luaL_optstring(lua, 2, text.data()));
}

int load(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TFUNCTION);
  const char* name = luaL_optstring(lua, 2, "=(load)");
  Output text(lua);
  for (;; lua_pop(lua, 1)) {
    Meter::of(lua).spend(lua, Meter::kStepsPerLook);
    lua_pushvalue(lua, 1);
    lua_call(lua, 0, 1);
    const std::string_view piece = string_at(lua, -1);
    if (piece.empty()) return return_compiled(lua, text.bytes(), name);
    text.append(piece);
  }
}

/// The collector serves other scripts too, so the options that would set it have no effect.
int collectgarbage(lua_State* lua) {
  static constexpr const char* kOptions[] = {"collect", "count",    "step",       "stop",
                                             "restart", "setpause", "setstepmul", nullptr};
  constexpr int kOptionsWithEffect = 3;
  if (luaL_checkoption(lua, 1, "collect", kOptions) >= kOptionsWithEffect) {
    lua_pushinteger(lua, 0);
    return 1;
  }
  Meter::of(lua).spend(lua, Meter::kStepsPerLook);
  return call_replaced(lua);
}

/// As in Lua 5.1. Coroutines of C functions could nest with no instruction, and so no hook,
/// between.
int make_coroutine(lua_State* lua) {
  luaL_argcheck(lua, lua_isfunction(lua, 1) && lua_iscfunction(lua, 1) == 0, 1,
                "Lua function expected");
  return call_replaced(lua);
}

}  // namespace
}  // namespace base_library

void push_base_library(lua_State* lua) {
  namespace base = base_library;
  push_standard_library(
      lua, luaopen_base, "_G",
      {"_VERSION", "assert", "collectgarbage", "error", "gcinfo", "getmetatable", "ipairs", "next",
       "pairs", "rawequal", "select", "tonumber", "tostring", "type", "unpack"});
  set_functions(lua, {{"collectgarbage", base::collectgarbage},
                      {"load", base::load},
                      {"loadstring", base::loadstring},
                      {"pcall", base::pcall},
                      {"rawget", base::rawget},
                      {"rawset", base::rawset},
                      {"setmetatable", base::setmetatable},
                      {"tostring", base::tostring},
                      {"xpcall", base::xpcall}});
  base::replace_iteration(lua, "pairs");
  base::replace_iteration(lua, "ipairs");
}

void push_coroutine_library(lua_State* lua) {
  push_standard_library(lua, luaopen_base, "coroutine",
                        {"create", "resume", "running", "status", "wrap", "yield"});
  set_functions(lua,
                {{"create", base_library::make_coroutine}, {"wrap", base_library::make_coroutine}});
}

}  // namespace oneseek::server::scripts
