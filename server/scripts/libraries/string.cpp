#include <algorithm>
#include <cstring>

#include "server/scripts/libraries/libraries.h"
#include "server/scripts/libraries/matcher.h"
#include "server/scripts/libraries/output.h"

namespace oneseek::server::scripts {
namespace string_library {
namespace {

/// Takes a `^` off the front.
bool take_anchor(std::string_view& pattern) {
  const bool anchored = pattern.starts_with('^');
  if (anchored) pattern.remove_prefix(1);
  return anchored;
}

/// The third argument, which counts from 1, or from the end if it is negative.
size_t start_argument(lua_State* lua, std::string_view subject) {
  const int64_t given = luaL_optinteger(lua, 3, 1);
  const int64_t size = std::ssize(subject);
  return std::clamp<int64_t>(given < 0 ? size + given : given - 1, 0, size);
}

/// Whether there is a match at `start`, or unless it is anchored, after it.
bool search(Matcher& matcher, size_t start, size_t subject_bytes, bool anchored) {
  for (; start <= subject_bytes; ++start) {
    if (matcher.match_at(start)) return true;
    if (anchored) break;
  }
  return false;
}

int return_nil(lua_State* lua) {
  lua_pushnil(lua);
  return 1;
}

int push_bounds(lua_State* lua, std::string_view subject, std::string_view found) {
  const ptrdiff_t start = found.data() - subject.data();
  lua_pushinteger(lua, start + 1);
  lua_pushinteger(lua, start + std::ssize(found));
  return 2;
}

int find(lua_State* lua) {
  const std::string_view subject = string_argument(lua, 1);
  std::string_view pattern = string_argument(lua, 2);
  const size_t start = start_argument(lua, subject);
  if (lua_toboolean(lua, 4) != 0 || std::strpbrk(pattern.data(), "^$*+?.([%-") == nullptr) {
    // It takes linear time.
    const void* found =
        memmem(subject.data() + start, subject.size() - start, pattern.data(), pattern.size());
    if (found == nullptr) return return_nil(lua);
    return push_bounds(lua, subject, {static_cast<const char*>(found), pattern.size()});
  }
  const bool anchored = take_anchor(pattern);
  Matcher matcher(lua, subject, pattern);
  if (!search(matcher, start, subject.size(), anchored)) return return_nil(lua);
  const int bounds = push_bounds(lua, subject, matcher.whole());
  return bounds + (matcher.has_captures() ? matcher.push_captures() : 0);
}

int match(lua_State* lua) {
  const std::string_view subject = string_argument(lua, 1);
  std::string_view pattern = string_argument(lua, 2);
  const bool anchored = take_anchor(pattern);
  Matcher matcher(lua, subject, pattern);
  const bool found = search(matcher, start_argument(lua, subject), subject.size(), anchored);
  return found ? matcher.push_captures() : return_nil(lua);
}

/// Its upvalues are the subject, the pattern, and where to go on.
int next_match(lua_State* lua) {
  const std::string_view subject = string_at(lua, lua_upvalueindex(1));
  Matcher matcher(lua, subject, string_at(lua, lua_upvalueindex(2)));
  if (!search(matcher, lua_tointeger(lua, lua_upvalueindex(3)), subject.size(), false)) return 0;
  const std::string_view found = matcher.whole();
  lua_pushinteger(lua, found.data() - subject.data() + std::max<ptrdiff_t>(std::ssize(found), 1));
  lua_replace(lua, lua_upvalueindex(3));
  return matcher.push_captures();
}

int gmatch(lua_State* lua) {
  luaL_checkstring(lua, 1);
  luaL_checkstring(lua, 2);
  lua_settop(lua, 2);
  lua_pushinteger(lua, 0);
  lua_pushcclosure(lua, next_match, 3);
  return 1;
}

constexpr int kReplacement = 3;

/// `%0` to `%9` stand for captures, and `%` before any other byte for that byte.
void append_template(lua_State* lua, const Matcher& matcher, Output& output) {
  const std::string_view text = string_at(lua, kReplacement);
  Meter::of(lua).spend(lua, text.size());
  for (size_t at = 0; at < text.size(); ++at) {
    const bool escaped = text[at] == '%';
    if (escaped) ++at;
    const char byte = at < text.size() ? text[at] : '\0';
    if (!escaped || byte < '0' || byte > '9') {
      output.append(byte);
    } else if (byte == '0') {
      output.append(matcher.whole());
    } else {
      matcher.push_capture(byte - '1');
      output.append(string_at(lua, -1));
      lua_pop(lua, 1);
    }
  }
}

void append_replacement(lua_State* lua, const Matcher& matcher, Output& output) {
  if (lua_isstring(lua, kReplacement) != 0) return append_template(lua, matcher, output);
  if (lua_istable(lua, kReplacement)) {
    matcher.push_capture(0);
    lua_gettable(lua, kReplacement);
  } else {
    lua_pushvalue(lua, kReplacement);
    lua_call(lua, matcher.push_captures(), 1);
  }
  const bool keeps_match = lua_toboolean(lua, -1) == 0;
  if (!keeps_match && lua_isstring(lua, -1) == 0) {
    raise_message(lua, "invalid replacement value (a %s)", luaL_typename(lua, -1));
  }
  output.append(keeps_match ? matcher.whole() : string_at(lua, -1));
  lua_pop(lua, 1);
  // A function in C may have taken long, and no hook has seen it.
  Meter::of(lua).spend(lua, Meter::kStepsPerLook / 16);
}

int gsub(lua_State* lua) {
  const std::string_view subject = string_argument(lua, 1);
  std::string_view pattern = string_argument(lua, 2);
  const lua_Integer most = luaL_optinteger(lua, 4, std::ssize(subject) + 1);
  luaL_argcheck(lua,
                lua_isstring(lua, kReplacement) != 0 || lua_istable(lua, kReplacement) ||
                    lua_isfunction(lua, kReplacement),
                kReplacement, "string/function/table expected");
  Meter::of(lua).check(lua);
  const bool anchored = take_anchor(pattern);
  Matcher matcher(lua, subject, pattern);
  Output output(lua);
  lua_Integer count = 0;
  size_t copied = 0;
  for (size_t at = 0; at <= subject.size() && count < most;) {
    const std::optional<size_t> end = matcher.match_at(at);
    if (end) {
      output.append(subject.substr(copied, at - copied));
      append_replacement(lua, matcher, output);
      copied = *end;
      ++count;
    }
    if (anchored) break;
    at = std::max(end.value_or(0), at + 1);
  }
  output.append(subject.substr(copied));
  output.push();
  lua_pushinteger(lua, count);
  return 2;
}

/// LuaJIT's cuts the count to 32 bits, and reports a length past 2 GiB as an error to be caught.
int rep(lua_State* lua) {
  const size_t size_bytes = string_argument(lua, 1).size();
  const double count = std::clamp(luaL_checknumber(lua, 2), 0.0, 0x1p32);
  if (size_bytes == 0 || !(count >= 1)) {
    lua_pushliteral(lua, "");
    return 1;
  }
  Meter::of(lua).check_room(lua, size_bytes * static_cast<size_t>(count));
  lua_settop(lua, 2);
  return call_replaced(lua);
}

}  // namespace
}  // namespace string_library

void push_string_library(lua_State* lua) {
  push_standard_library(
      lua, luaopen_string, "string",
      {"byte", "char", "format", "len", "lower", "rep", "reverse", "sub", "upper"});
  set_functions(lua, {{"find", string_library::find},
                      {"gfind", string_library::gmatch},
                      {"gmatch", string_library::gmatch},
                      {"gsub", string_library::gsub},
                      {"match", string_library::match},
                      {"rep", string_library::rep}});
}

}  // namespace oneseek::server::scripts
