#include <msgpack/pack.h>

#include <bit>
#include <cfloat>
#include <cmath>

#include "server/scripts/libraries/libraries.h"
#include "server/scripts/libraries/output.h"

namespace oneseek::server::scripts {
namespace cmsgpack_library {
namespace {

constexpr size_t kStepsPerValue = 8;

class Packer {
 public:
  explicit Packer(lua_State* lua) : lua_(lua), output_(lua) {
    msgpack_packer_init(&packer_, &output_, [](void* output, const char* bytes, size_t size) {
      static_cast<Output*>(output)->append({bytes, size});
      return 0;
    });
  }

  void add(int index, int depth) {
    // As in Redis, a deeper table becomes nil, which also ends a cycle.
    constexpr int kMaxDepth = 16;
    Meter::of(lua_).spend(lua_, kStepsPerValue);
    const int type = lua_type(lua_, index);
    if (type == LUA_TSTRING) {
      msgpack_pack_str(&packer_, lua_objlen(lua_, index));
      output_.append(string_at(lua_, index));
    } else if (type == LUA_TNUMBER) {
      add_number(lua_tonumber(lua_, index));
    } else if (type == LUA_TBOOLEAN) {
      lua_toboolean(lua_, index) != 0 ? msgpack_pack_true(&packer_) : msgpack_pack_false(&packer_);
    } else if (type == LUA_TTABLE && depth < kMaxDepth) {
      add_table(index, depth + 1);
    } else {
      msgpack_pack_nil(&packer_);
    }
  }

  void push() const { output_.push(); }

 private:
  void add_number(double number) {
    if (static_cast<double>(truncated(number)) == number) {
      msgpack_pack_int64(&packer_, truncated(number));
    } else if (std::isinf(number) ||
               (std::abs(number) <= FLT_MAX && static_cast<float>(number) == number)) {
      msgpack_pack_float(&packer_, static_cast<float>(number));
    } else {
      msgpack_pack_double(&packer_, number);
    }
  }

  /// It is an array if its keys are 1 to n.
  void add_table(int table, int depth) {
    luaL_checkstack(lua_, LUA_MINSTACK, "the table is too deep");
    int entries = 0;
    double last_index = 0;
    for (lua_pushnil(lua_); lua_next(lua_, table) != 0; lua_pop(lua_, 1)) {
      const double key = lua_type(lua_, -2) == LUA_TNUMBER ? lua_tonumber(lua_, -2) : 0;
      last_index = key >= 1 && key == std::floor(key) ? std::max(last_index, key) : HUGE_VAL;
      ++entries;
    }
    const int above = lua_gettop(lua_) + 1;
    if (last_index == entries) {
      msgpack_pack_array(&packer_, entries);
      for (int at = 1; at <= entries; ++at, lua_pop(lua_, 1)) {
        lua_rawgeti(lua_, table, at);
        add(above, depth);
      }
      return;
    }
    msgpack_pack_map(&packer_, entries);
    for (lua_pushnil(lua_); lua_next(lua_, table) != 0; lua_pop(lua_, 1)) {
      add(above, depth);
      add(above + 1, depth);
    }
  }

  lua_State* lua_;
  Output output_;
  msgpack_packer packer_{};
};

/// Not msgpack-c's, which allocates what a length claims before it has seen the elements, in memory
/// that the Meter cannot count.
class Unpacker {
 public:
  Unpacker(lua_State* lua, std::string_view input) : lua_(lua), rest_(input) {}

  [[nodiscard]] size_t bytes_left() const { return rest_.size(); }

  void push_value() {
    Meter& meter = Meter::of(lua_);
    meter.check(lua_);
    meter.spend(lua_, kStepsPerValue);
    luaL_checkstack(lua_, 3, "too many values; use unpack_one or unpack_limit instead");
    const auto tag = static_cast<int>(take_number(1));
    // Within each range of tags that has a length or a number after it, the width doubles.
    if (tag <= 0x7f || tag >= 0xe0) return lua_pushinteger(lua_, static_cast<int8_t>(tag));
    if (tag <= 0x8f) return push_map(tag - 0x80);
    if (tag <= 0x9f) return push_array(tag - 0x90);
    if (tag <= 0xbf) return push_string(lua_, take(tag - 0xa0));
    if (tag == 0xc0) return lua_pushnil(lua_);
    if (tag == 0xc2 || tag == 0xc3) return lua_pushboolean(lua_, tag - 0xc2);
    if (tag >= 0xca && tag <= 0xd3) return lua_pushnumber(lua_, take_wide_number(tag));
    if (tag < 0xd9) raise_message(lua_, "Bad data format in input.");
    if (tag <= 0xdb) return push_string(lua_, take(take_number(1 << (tag - 0xd9))));
    if (tag <= 0xdd) return push_array(take_number(2 << (tag - 0xdc)));
    push_map(take_number(2 << (tag - 0xde)));
  }

 private:
  std::string_view take(size_t size_bytes) {
    if (size_bytes > rest_.size()) raise_message(lua_, "Missing bytes in input.");
    const std::string_view taken = rest_.substr(0, size_bytes);
    rest_.remove_prefix(size_bytes);
    return taken;
  }

  uint64_t take_number(int size_bytes) {
    uint64_t number = 0;
    for (const char byte : take(size_bytes)) number = number << 8 | static_cast<uint8_t>(byte);
    return number;
  }

  double take_wide_number(int tag) {
    if (tag == 0xca) return std::bit_cast<float>(static_cast<uint32_t>(take_number(4)));
    if (tag == 0xcb) return std::bit_cast<double>(take_number(8));
    if (tag <= 0xcf) return static_cast<double>(take_number(1 << (tag - 0xcc)));
    const int size_bytes = 1 << (tag - 0xd0);
    const int spare_bits = 64 - 8 * size_bytes;
    return static_cast<double>(static_cast<int64_t>(take_number(size_bytes) << spare_bits) >>
                               spare_bits);
  }

  void push_array(uint64_t elements) {
    lua_newtable(lua_);
    for (uint64_t at = 1; at <= elements; ++at) {
      push_value();
      lua_rawseti(lua_, -2, static_cast<int>(at));
    }
  }

  void push_map(uint64_t pairs) {
    for (lua_newtable(lua_); pairs > 0; --pairs) {
      push_value();
      push_value();
      lua_rawset(lua_, -3);
    }
  }

  lua_State* lua_;
  std::string_view rest_;
};

int pack(lua_State* lua) {
  const int arguments = lua_gettop(lua);
  luaL_argcheck(lua, arguments > 0, 0, "MessagePack pack needs input.");
  Packer packer(lua);
  for (int index = 1; index <= arguments; ++index) packer.add(index, 0);
  packer.push();
  return 1;
}

/// Returns where to go on, or -1 at the end, and then the values. With both at 0, it returns all
/// the values and nothing else.
int unpack_from(lua_State* lua, int limit, int offset) {
  const std::string_view input = string_argument(lua, 1);
  if (offset < 0 || limit < 0) {
    raise_message(lua, "Invalid request to unpack with offset of %d and limit of %d.", offset,
                  static_cast<int>(input.size()));
  }
  if (offset > std::ssize(input)) {
    raise_message(lua, "Start offset %d greater than input length %d.", offset,
                  static_cast<int>(input.size()));
  }
  const bool takes_all = limit == 0 && offset == 0;
  Unpacker unpacker(lua, input.substr(offset));
  lua_settop(lua, 2);
  int values = 0;
  for (; unpacker.bytes_left() > 0 && (takes_all || values < limit); ++values) {
    unpacker.push_value();
  }
  if (takes_all) return values;
  const size_t left = unpacker.bytes_left();
  lua_pushinteger(lua, left == 0 ? -1 : static_cast<lua_Integer>(input.size() - left));
  lua_replace(lua, 2);
  return 1 + values;
}

int unpack(lua_State* lua) {
  return unpack_from(lua, 0, 0);
}

int unpack_one(lua_State* lua) {
  return unpack_from(lua, 1, luaL_optint(lua, 2, 0));
}

int unpack_limit(lua_State* lua) {
  const int limit = luaL_checkint(lua, 2);
  return unpack_from(lua, limit, luaL_optint(lua, 3, 0));
}

}  // namespace
}  // namespace cmsgpack_library

void push_cmsgpack_library(lua_State* lua) {
  lua_newtable(lua);
  set_functions(lua, {{"pack", cmsgpack_library::pack},
                      {"unpack", cmsgpack_library::unpack},
                      {"unpack_limit", cmsgpack_library::unpack_limit},
                      {"unpack_one", cmsgpack_library::unpack_one}});
}

}  // namespace oneseek::server::scripts
