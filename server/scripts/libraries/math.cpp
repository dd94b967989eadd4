#include <cmath>

#include "server/scripts/libraries/libraries.h"
#include "server/scripts/run.h"
#include "storage/system/random.h"

namespace oneseek::server::scripts {
namespace math_library {
namespace {

// The generator is POSIX's rand48, so that a seed gives the numbers that it gives in Redis.

double next_fraction(Run& run) {
  constexpr uint64_t kStateMask = (uint64_t{1} << 48) - 1;
  if (!run.random_state) run.random_state = storage::system_random().next();
  run.random_state = (*run.random_state * 0x5DEECE66D + 0xB) & kStateMask;
  return static_cast<double>((*run.random_state >> 17) % INT32_MAX) / INT32_MAX;
}

int randomseed(lua_State* lua) {
  const auto seed = static_cast<uint32_t>(truncated(luaL_checknumber(lua, 1)));
  Run::of(lua).random_state = uint64_t{seed} << 16 | 0x330E;
  return 0;
}

int random(lua_State* lua) {
  const int arguments = lua_gettop(lua);
  if (arguments > 2) raise_message(lua, "wrong number of arguments");
  double number = next_fraction(Run::of(lua));
  if (arguments > 0) {
    const double least = arguments == 1 ? 1 : std::trunc(luaL_checknumber(lua, 1));
    const double most = std::trunc(luaL_checknumber(lua, arguments));
    luaL_argcheck(lua, least <= most, arguments, "interval is empty");
    number = least + std::floor(number * (most - least + 1));
  }
  lua_pushnumber(lua, number);
  return 1;
}

}  // namespace
}  // namespace math_library

void push_math_library(lua_State* lua) {
  push_standard_library(
      lua, luaopen_math, "math",
      {"abs",   "acos", "asin",  "atan", "atan2", "ceil", "cos",   "cosh", "deg", "exp",
       "floor", "fmod", "frexp", "huge", "ldexp", "log",  "log10", "max",  "min", "modf",
       "pi",    "pow",  "rad",   "sin",  "sinh",  "sqrt", "tan",   "tanh"});
  set_functions(lua, {{"random", math_library::random}, {"randomseed", math_library::randomseed}});
  lua_getfield(lua, -1, "fmod");
  lua_setfield(lua, -2, "mod");
}

void push_bit_library(lua_State* lua) {
  push_standard_library(lua, luaopen_bit, "bit",
                        {"arshift", "band", "bnot", "bor", "bswap", "bxor", "lshift", "rol", "ror",
                         "rshift", "tobit", "tohex"});
}

}  // namespace oneseek::server::scripts
