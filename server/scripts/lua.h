#pragma once

// Lua raises an error by unwinding the C stack, and nearly any call into it may raise one. On some
// processors that runs no destructor. So a function that calls Lua holds no object that needs one,
// and is never called from inside a command.

#include <cstdint>
#include <cstdlib>
#include <initializer_list>
#include <lua.hpp>
#include <string_view>

namespace oneseek::server::scripts {

inline void push_string(lua_State* lua, std::string_view bytes) {
  lua_pushlstring(lua, bytes.data(), bytes.size());
}

/// The string at `index`, or the number there, which becomes a string. Otherwise empty.
[[nodiscard]] inline std::string_view string_at(lua_State* lua, int index) {
  size_t size = 0;
  const char* bytes = lua_tolstring(lua, index, &size);
  return {bytes, size};
}

/// The same, but any other type is a bad argument.
[[nodiscard]] inline std::string_view string_argument(lua_State* lua, int index) {
  size_t size = 0;
  const char* bytes = luaL_checklstring(lua, index, &size);
  return {bytes, size};
}

[[nodiscard]] inline std::string_view up_to_nul(std::string_view bytes) {
  return bytes.substr(0, bytes.find('\0'));
}

/// Drops the fraction. What is out of range gives the least integer, as it does in Redis on x86.
[[nodiscard]] inline int64_t truncated(double number) {
  return number >= -0x1p63 && number < 0x1p63 ? static_cast<int64_t>(number) : INT64_MIN;
}

/// Pushes a field of the table at an absolute `index`, and returns its type. Runs no metamethod.
inline int push_raw_field(lua_State* lua, int index, std::string_view name) {
  push_string(lua, name);
  lua_rawget(lua, index);
  return lua_type(lua, -1);
}

/// Replaces the value on top with a table that holds it under `name`.
inline void wrap_in_table(lua_State* lua, const char* name) {
  lua_createtable(lua, 0, 1);
  lua_insert(lua, -2);
  lua_setfield(lua, -2, name);
}

/// Replaces the table on top with a new one that has the same entries, and no metatable.
inline void replace_with_copy(lua_State* lua) {
  lua_newtable(lua);
  for (lua_pushnil(lua); lua_next(lua, -3) != 0; lua_rawset(lua, -4)) {
    lua_pushvalue(lua, -2);
    lua_insert(lua, -2);
  }
  lua_replace(lua, -2);
}

/// Adds functions to the table on top. Each has the one that it replaces, or nil, as its upvalue.
inline void set_functions(lua_State* lua, std::initializer_list<luaL_Reg> functions) {
  for (const auto& [name, function] : functions) {
    lua_getfield(lua, -1, name);
    lua_pushcclosure(lua, function, 1);
    lua_setfield(lua, -2, name);
  }
}

/// Passes all the arguments of such a function to the one that it replaces.
inline int call_replaced(lua_State* lua) {
  lua_pushvalue(lua, lua_upvalueindex(1));
  lua_insert(lua, 1);
  lua_call(lua, lua_gettop(lua) - 1, LUA_MULTRET);
  return lua_gettop(lua);
}

/// Raises the value on top.
[[noreturn]] inline void raise_top(lua_State* lua) {
  lua_error(lua);
  std::abort();
}

/// Raises a message behind the script's current line. The format is that of `lua_pushfstring`.
template <typename... Arguments>
[[noreturn]] void raise_message(lua_State* lua, const char* format, Arguments... arguments) {
  luaL_error(lua, format, arguments...);
  std::abort();
}

}  // namespace oneseek::server::scripts
