#include "server/scripts/sandbox.h"

#include "server/scripts/libraries/libraries.h"
#include "server/scripts/meter.h"

namespace oneseek::server::scripts {
namespace {

constexpr const char* kReadOnly = "Attempt to modify a readonly table";

int refuse_assignment(lua_State* lua) {
  raise_message(lua, kReadOnly);
}

int refuse_unknown_global(lua_State* lua) {
  const char* name = lua_isstring(lua, 2) != 0 ? lua_tostring(lua, 2) : luaL_typename(lua, 2);
  raise_message(lua, "Script attempted to access nonexistent global variable '%s'", name);
}

/// Replaces the table on top with its front. The registry leads from the front to the table.
void hide_behind_front(lua_State* lua) {
  const int table = lua_gettop(lua);
  lua_newtable(lua);
  lua_pushvalue(lua, table);
  wrap_in_table(lua, "__index");
  set_functions(lua, {{"__newindex", refuse_assignment}});
  lua_pushboolean(lua, 0);
  lua_setfield(lua, -2, "__metatable");
  lua_setmetatable(lua, -2);

  lua_pushvalue(lua, -1);
  lua_pushvalue(lua, table);
  lua_rawset(lua, LUA_REGISTRYINDEX);
  lua_replace(lua, table);
}

/// Makes the methods of strings those of the `string` among the globals at `globals`.
void set_string_metatable(lua_State* lua, int globals) {
  lua_pushliteral(lua, "");
  lua_getfield(lua, globals, "string");
  wrap_in_table(lua, "__index");
  lua_pushvalue(lua, -1);
  replace_with_copy(lua);
  hide_behind_front(lua);
  lua_setfield(lua, -2, "__metatable");
  lua_setmetatable(lua, -2);
  lua_pop(lua, 1);
}

/// A literal such as 1LL makes LuaJIT load its foreign function interface. Scripts never get that
/// library, and without a metatable such a value can do nothing either.
void disarm_foreign_values(lua_State* lua) {
  // LuaJIT goes on using tables that only the library holds, so that must never be collected.
  lua_pushcfunction(lua, luaopen_ffi);
  lua_call(lua, 0, 1);
  lua_setfield(lua, LUA_REGISTRYINDEX, "ffi");
  if (luaL_dostring(lua, "return 0LL")) raise_top(lua);
  lua_getmetatable(lua, -1);
  lua_setfield(lua, LUA_REGISTRYINDEX, "ffi metatable");
  lua_pushnil(lua);
  lua_setmetatable(lua, -2);
  lua_pop(lua, 1);
}

}  // namespace

void build_sandbox(lua_State* lua) {
  // Compiled code would call no hook.
  luaJIT_setmode(lua, 0, LUAJIT_MODE_ENGINE | LUAJIT_MODE_OFF);
  disarm_foreign_values(lua);

  push_base_library(lua);
  const int globals = lua_gettop(lua);
  for (const auto& [name, push_library] : kLibraries) {
    push_library(lua);
    hide_behind_front(lua);
    lua_setfield(lua, globals, name);
  }
  set_string_metatable(lua, globals);

  lua_pushvalue(lua, globals);
  hide_behind_front(lua);
  lua_pushvalue(lua, -1);
  lua_setfield(lua, globals, "_G");
  lua_replace(lua, LUA_GLOBALSINDEX);

  lua_pushcfunction(lua, refuse_unknown_global);
  wrap_in_table(lua, "__index");
  lua_setmetatable(lua, globals);
}

void push_standard_library(lua_State* lua, lua_CFunction open, const char* name,
                           std::initializer_list<const char*> fields) {
  lua_newtable(lua);
  lua_pushcfunction(lua, open);
  lua_call(lua, 0, 0);
  lua_getglobal(lua, name);
  for (const char* field : fields) {
    lua_getfield(lua, -1, field);
    lua_setfield(lua, -3, field);
  }
  lua_pop(lua, 1);
}

bool push_hidden_table(lua_State* lua, int index) {
  lua_pushvalue(lua, index);
  lua_rawget(lua, LUA_REGISTRYINDEX);
  if (lua_istable(lua, -1)) return true;
  lua_pop(lua, 1);
  return false;
}

void check_writable(lua_State* lua, int index) {
  luaL_checktype(lua, index, LUA_TTABLE);
  if (!push_hidden_table(lua, index)) return;
  lua_pushstring(lua, kReadOnly);
  raise_top(lua);
}

int compile_text(lua_State* lua, std::string_view text, const char* name) {
  const lua_Reader next_piece = [](lua_State* reading, void* source, size_t* size) {
    constexpr size_t kPieceBytes = 1024;
    std::string_view& rest = *static_cast<std::string_view*>(source);
    Meter& meter = Meter::of(reading);
    meter.look_at_clock();
    const std::string_view piece = rest.substr(0, meter.stopped() ? 0 : kPieceBytes);
    rest.remove_prefix(piece.size());
    *size = piece.size();
    return piece.data();
  };
  const int status = lua_loadx(lua, next_piece, &text, name, "t");
  Meter::of(lua).check(lua);
  return status;
}

}  // namespace oneseek::server::scripts
