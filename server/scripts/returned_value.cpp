#include "server/scripts/returned_value.h"

#include <algorithm>
#include <string>

namespace oneseek::server::scripts {
namespace {

std::string on_one_line(std::string_view text) {
  std::string line(text);
  std::ranges::replace_if(line, [](char byte) { return byte == '\r' || byte == '\n'; }, ' ');
  return line;
}

class ValueWriter {
 public:
  ValueWriter(lua_State* lua, Reply& reply) : lua_(lua), run_(Run::of(lua)), reply_(reply) {}

  /// Pops the value.
  void write(int depth) {
    const int value = lua_gettop(lua_);
    switch (lua_type(lua_, value)) {
      case LUA_TSTRING:
        reply_.bulk(string_at(lua_, value));
        break;
      case LUA_TNUMBER:
        reply_.integer(truncated(lua_tonumber(lua_, value)));
        break;
      case LUA_TBOOLEAN:
        write_boolean(lua_toboolean(lua_, value) != 0);
        break;
      case LUA_TTABLE:
        write_table(value, depth);
        break;
      default:
        reply_.null();
    }
    lua_settop(lua_, value - 1);
    // A table may hold another many times over, so a small one can make a reply without end.
    if (reply_.overflowed()) stop_for_size();
    run_.spend(lua_, kStepsPerValue);
  }

 private:
  static constexpr size_t kStepsPerValue = 16;

  void write_boolean(bool truth) {
    if (run_.command_reply.dialect() == commands::Dialect::rich) return reply_.boolean(truth);
    truth ? reply_.integer(1) : reply_.null();
  }

  void write_table(int table, int depth) {
    luaL_checkstack(lua_, LUA_MINSTACK, "the reply is too deep");
    if (depth == kMaxReplyDepth) {
      reply_.error(scripts_own_error("ERR reached lua stack limit"));
    } else if (has(table, "err", LUA_TSTRING)) {
      reply_.error(scripts_own_error(string_at(lua_, -1)));
    } else if (has(table, "ok", LUA_TSTRING)) {
      reply_.status(on_one_line(up_to_nul(string_at(lua_, -1))));
    } else if (has(table, "double", LUA_TNUMBER)) {
      reply_.real(lua_tonumber(lua_, -1));
    } else if (has(table, "big_number", LUA_TSTRING)) {
      reply_.big_number(on_one_line(string_at(lua_, -1)));
    } else if (has(table, "verbatim_string", LUA_TTABLE) && has(table + 1, "format", LUA_TSTRING) &&
               has(table + 1, "string", LUA_TSTRING)) {
      std::array<char, 3> format{' ', ' ', ' '};
      up_to_nul(string_at(lua_, -2)).copy(format.data(), format.size());
      reply_.verbatim({format.data(), format.size()}, string_at(lua_, -1));
    } else if (has(table, "map", LUA_TTABLE)) {
      write_entries(depth, true);
    } else if (has(table, "set", LUA_TTABLE)) {
      write_entries(depth, false);
    } else {
      write_array(table, depth);
    }
  }

  /// If so, the field is left on top.
  bool has(int table, std::string_view name, int type) {
    if (push_raw_field(lua_, table, name) == type) return true;
    lua_pop(lua_, 1);
    return false;
  }

  /// Writes the table on top as a map, or its keys as a set.
  void write_entries(int depth, bool as_map) {
    // A copy, because the collector could take entries from a weak table once they are counted.
    replace_with_copy(lua_);
    size_t keys = 0;
    for (lua_pushnil(lua_); lua_next(lua_, -2) != 0; lua_pop(lua_, 1)) ++keys;
    as_map ? reply_.map(keys) : reply_.set(keys);
    for (lua_pushnil(lua_); lua_next(lua_, -2) != 0;) {
      lua_pushvalue(lua_, -2);
      write(depth + 1);
      as_map ? write(depth + 1) : lua_pop(lua_, 1);
    }
  }

  /// It ends before the first nil.
  void write_array(int table, int depth) {
    int elements = 0;
    for (lua_rawgeti(lua_, table, 1); !lua_isnil(lua_, -1);
         lua_rawgeti(lua_, table, elements + 1)) {
      lua_pop(lua_, 1);
      ++elements;
    }
    reply_.array(elements);
    for (int at = 1; at <= elements; ++at) {
      lua_rawgeti(lua_, table, at);
      write(depth + 1);
    }
  }

  void stop_for_size() {
    run_.stop({ErrorCode::limit_exceeded, "the script's reply is too large, so it was undone"});
    run_.check(lua_);
  }

  lua_State* lua_;
  Run& run_;
  Reply& reply_;
};

}  // namespace

void write_returned_value(lua_State* lua, Reply& reply) {
  ValueWriter(lua, reply).write(0);
}

Error scripts_own_error(std::string_view text) {
  text = up_to_nul(text);
  text = text.substr(0, text.find_last_not_of("\r\n") + 1);
  // On these, twemproxy drops a connection that other clients share.
  const bool alarming =
      text.starts_with("BUSY") || text.starts_with("OOM") || text.starts_with("LOADING");
  return alarming ? commands::prefixed_error("ERR", text) : commands::worded_error(text);
}

}  // namespace oneseek::server::scripts
