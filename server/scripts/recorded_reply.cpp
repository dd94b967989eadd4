#include "server/scripts/recorded_reply.h"

#include "server/commands/errors.h"

namespace oneseek::server::scripts {

void RecordedReply::start(size_t max_bytes) {
  tokens_.clear();
  texts_.clear();
  max_bytes_ = max_bytes;
  overflowed_ = false;
}

void RecordedReply::trim() {
  constexpr size_t kKeptBytes = size_t{64} << 10;
  if (tokens_.capacity() * sizeof(Token) > kKeptBytes) tokens_ = std::vector<Token>();
  if (texts_.capacity() > kKeptBytes) std::string().swap(texts_);
}

void RecordedReply::error(const Error& error) {
  add_text(Kind::error, commands::error_text(error));
}

void RecordedReply::array_since(size_t position, size_t elements) {
  tokens_.insert(tokens_.begin() + static_cast<ptrdiff_t>(position),
                 Token{.kind = Kind::array, .size = elements});
}

void RecordedReply::rich_verbatim(std::string_view format, std::string_view text) {
  add({Kind::verbatim});
  bulks({format, text});
}

void RecordedReply::add(const Token& token, std::string_view text) {
  if (tokens_.size() * sizeof(Token) + texts_.size() + text.size() > max_bytes_) overflowed_ = true;
  if (overflowed_) return;
  tokens_.push_back(token);
  texts_ += text;
}

void RecordedReply::push_to(lua_State* lua) const {
  size_t next = 0;
  push_value(lua, next);
}

void RecordedReply::push_value(lua_State* lua, size_t& next) const {
  const Token& token = tokens_[next++];
  const auto push_text = [&] { lua_pushlstring(lua, &texts_[token.text_offset], token.size); };
  switch (token.kind) {
    case Kind::integer:
      return lua_pushnumber(lua, token.number);
    case Kind::bulk:
      return push_text();
    case Kind::null:
      return lua_pushnil(lua);
    case Kind::boolean:
      return lua_pushboolean(lua, token.number != 0 ? 1 : 0);
    case Kind::status:
      push_text();
      return wrap_in_table(lua, "ok");
    case Kind::error:
      push_text();
      return wrap_in_table(lua, "err");
    case Kind::big_number:
      push_text();
      return wrap_in_table(lua, "big_number");
    case Kind::real:
      lua_pushnumber(lua, token.number);
      return wrap_in_table(lua, "double");
    case Kind::verbatim:
      push_value(lua, next);
      wrap_in_table(lua, "format");
      push_value(lua, next);
      lua_setfield(lua, -2, "string");
      return wrap_in_table(lua, "verbatim_string");
    case Kind::array:
      return push_elements(lua, token, next);
    case Kind::set:
    case Kind::map:
      push_elements(lua, token, next);
      return wrap_in_table(lua, token.kind == Kind::set ? "set" : "map");
  }
}

void RecordedReply::push_elements(lua_State* lua, const Token& head, size_t& next) const {
  luaL_checkstack(lua, LUA_MINSTACK, "the reply is too deep");
  const int count = static_cast<int>(head.size);
  const bool is_array = head.kind == Kind::array;
  lua_createtable(lua, is_array ? count : 0, is_array ? 0 : count);
  for (int at = 1; at <= count; ++at) {
    push_value(lua, next);
    if (is_array) {
      lua_rawseti(lua, -2, at);
    } else {
      head.kind == Kind::set ? lua_pushboolean(lua, 1) : push_value(lua, next);
      lua_rawset(lua, -3);
    }
  }
}

}  // namespace oneseek::server::scripts
