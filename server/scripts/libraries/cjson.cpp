// lua-cjson builds its text in memory that the Meter does not see, cannot be interrupted, and leaks
// if Lua refuses it memory. So each call is sized up first, and then runs to its end.

#include <algorithm>
#include <climits>

#include "server/scripts/libraries/libraries.h"
#include "server/scripts/run.h"

extern "C" int luaopen_cjson(lua_State* lua);

namespace oneseek::server::scripts {
namespace cjson_library {
namespace {

/// cjson's own default. It recurses in C, so a script may not raise it.
constexpr int kMaxDepth = 1000;

// The upvalues of each function. The holder is a table that they share.
constexpr int kHolder = lua_upvalueindex(1);
constexpr int kName = lua_upvalueindex(2);

// The holder's fields: a table of cjson's functions, and the last run to touch their settings.
constexpr int kInstance = 1;
constexpr int kSetInRun = 2;

void renew_instance(lua_State* lua) {
  lua_pushcfunction(lua, luaopen_cjson);
  lua_call(lua, 0, 1);
  lua_getfield(lua, -1, "encode_keep_buffer");
  lua_pushboolean(lua, 0);
  lua_call(lua, 1, 0);
  lua_rawseti(lua, kHolder, kInstance);
  lua_pushnil(lua);
  lua_rawseti(lua, kHolder, kSetInRun);
}

/// Pushes a function of cjson's, with the settings of this run and no other.
void push_function(lua_State* lua, const char* name) {
  lua_rawgeti(lua, kHolder, kSetInRun);
  if (!lua_isnil(lua, -1) && lua_tonumber(lua, -1) != static_cast<double>(Run::of(lua).number)) {
    renew_instance(lua);
  }
  lua_rawgeti(lua, kHolder, kInstance);
  lua_getfield(lua, -1, name);
  lua_replace(lua, -3);
  lua_pop(lua, 1);
}

/// Passes all the arguments to cjson's function of the same name.
int pass_on(lua_State* lua) {
  push_function(lua, lua_tostring(lua, kName));
  lua_insert(lua, 1);
  Meter& meter = Meter::of(lua);
  meter.set_lenient(true);
  const int status = lua_pcall(lua, lua_gettop(lua) - 1, LUA_MULTRET, 0);
  meter.set_lenient(false);
  meter.check(lua);
  if (status != 0) raise_message(lua, "%s", lua_tostring(lua, -1));
  return lua_gettop(lua);
}

/// Finds a bound on the text of a value. A table that holds another twice, forty deep, is tiny, and
/// its text is not.
class Sizer {
 public:
  explicit Sizer(lua_State* lua) : lua_(lua), meter_(Meter::of(lua)) {
    push_function(lua, "encode_sparse_array");
    lua_call(lua, 0, 3);
    push_function(lua, "encode_max_depth");
    lua_call(lua, 0, 1);
    sparse_ratio_ = lua_tonumber(lua, -3);
    never_sparse_ = lua_tonumber(lua, -2);
    max_depth_ = lua_tointeger(lua, -1);
    lua_pop(lua, 4);
  }

  /// Stops the run if the text of the value at `index` may not fit.
  void add(int index, int depth) {
    constexpr size_t kBytesPerValue = 24;
    constexpr size_t kBytesPerEscape = 6;
    const bool is_string = lua_type(lua_, index) == LUA_TSTRING;
    grow(kBytesPerValue + (is_string ? kBytesPerEscape * lua_objlen(lua_, index) : 0));
    if (lua_istable(lua_, index)) add_table(index, depth + 1);
  }

 private:
  void add_table(int table, int depth) {
    if (depth > max_depth_ || lua_checkstack(lua_, 4) == 0) {
      raise_message(lua_, "Cannot serialise, excessive nesting (%d)", depth);
    }
    double entries = 0;
    double last_index = 0;
    for (lua_pushnil(lua_); lua_next(lua_, table) != 0; lua_pop(lua_, 1)) {
      const int value = lua_gettop(lua_);
      if (lua_type(lua_, value - 1) == LUA_TNUMBER && lua_tonumber(lua_, value - 1) <= INT_MAX) {
        last_index = std::max(last_index, lua_tonumber(lua_, value - 1));
      }
      if (!lua_istable(lua_, value - 1)) add(value - 1, depth);
      add(value, depth);
      ++entries;
    }
    const bool is_sparse =
        sparse_ratio_ > 0 && last_index > entries * sparse_ratio_ && last_index > never_sparse_;
    if (!is_sparse) grow(static_cast<size_t>(last_index) * std::string_view("null,").size());
  }

  void grow(size_t size_bytes) {
    total_bytes_ += size_bytes;
    meter_.check_room(lua_, total_bytes_);
    meter_.spend(lua_, size_bytes / 4);
  }

  lua_State* lua_;
  Meter& meter_;
  double sparse_ratio_;
  double never_sparse_;
  lua_Integer max_depth_;
  size_t total_bytes_ = 0;
};

int encode(lua_State* lua) {
  luaL_argcheck(lua, lua_gettop(lua) == 1, 1, "expected 1 argument");
  Sizer(lua).add(1, 0);
  return pass_on(lua);
}

int decode(lua_State* lua) {
  constexpr size_t kBytesPerTable = 96;
  constexpr size_t kBytesPerEntry = 48;
  luaL_argcheck(lua, lua_gettop(lua) == 1, 1, "expected 1 argument");
  const std::string_view text = string_argument(lua, 1);
  size_t size_bytes = 2 * text.size();
  for (const char byte : text) {
    size_bytes += byte == '[' || byte == '{' ? kBytesPerTable : byte == ',' ? kBytesPerEntry : 0;
  }
  Meter::of(lua).check_room(lua, size_bytes);
  Meter::of(lua).spend(lua, text.size());
  return pass_on(lua);
}

int setting(lua_State* lua) {
  push_function(lua, lua_tostring(lua, kName));  // Drops an earlier run's settings.
  lua_pop(lua, 1);
  lua_pushnumber(lua, static_cast<double>(Run::of(lua).number));
  lua_rawseti(lua, kHolder, kSetInRun);
  return pass_on(lua);
}

int depth_setting(lua_State* lua) {
  const double depth = luaL_optnumber(lua, 1, 1);
  luaL_argcheck(lua, depth >= 1 && depth <= kMaxDepth, 1, "expected integer between 1 and 1000");
  return setting(lua);
}

/// A kept buffer would be memory that no run pays for.
int keep_buffer_setting(lua_State* lua) {
  lua_settop(lua, 0);
  return pass_on(lua);
}

int make_library(lua_State* lua) {
  push_cjson_library(lua);
  return 1;
}

constexpr luaL_Reg kFunctions[] = {{"decode", decode},
                                   {"decode_invalid_numbers", setting},
                                   {"decode_max_depth", depth_setting},
                                   {"encode", encode},
                                   {"encode_invalid_numbers", setting},
                                   {"encode_keep_buffer", keep_buffer_setting},
                                   {"encode_max_depth", depth_setting},
                                   {"encode_number_precision", setting},
                                   {"encode_sparse_array", setting},
                                   {"new", make_library}};

}  // namespace
}  // namespace cjson_library

void push_cjson_library(lua_State* lua) {
  lua_newtable(lua);
  // No run has this number, so the first call makes the instance.
  lua_newtable(lua);
  lua_pushnumber(lua, -1);
  lua_rawseti(lua, -2, cjson_library::kSetInRun);
  for (const auto& [name, function] : cjson_library::kFunctions) {
    lua_pushvalue(lua, -1);
    lua_pushstring(lua, name);
    lua_pushcclosure(lua, function, 2);
    lua_setfield(lua, -3, name);
  }
  lua_pop(lua, 1);
  lua_pushlightuserdata(lua, nullptr);
  lua_setfield(lua, -2, "null");
  lua_pushliteral(lua, "cjson");
  lua_setfield(lua, -2, "_NAME");
  lua_pushliteral(lua, "2.1.0");
  lua_setfield(lua, -2, "_VERSION");
}

}  // namespace oneseek::server::scripts
