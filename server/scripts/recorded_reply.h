#pragma once

#include <string>
#include <vector>

#include "server/commands/reply.h"
#include "server/scripts/lua.h"

namespace oneseek::server::scripts {

/// Takes a command's reply, and makes a Lua value of it once the command has returned. Making the
/// value as the reply comes would let a Lua error unwind through the command.
class RecordedReply final : public commands::Reply {
 public:
  RecordedReply() : Reply(commands::Dialect::basic) {}

  /// Empties it, for a reply that overflows past `max_bytes`.
  void start(size_t max_bytes);
  /// Gives back the memory of a large reply.
  void trim();
  [[nodiscard]] bool is_error() const { return tokens_.front().kind == Kind::error; }
  /// Pushes the whole reply, as Redis converts it. It must not have overflowed.
  void push_to(lua_State* lua) const;

  void status(std::string_view text) override { add_text(Kind::status, text); }
  void error(const Error& error) override;
  void integer(int64_t number) override { add({Kind::integer, static_cast<double>(number)}); }
  void bulk(std::string_view bytes) override { add_text(Kind::bulk, bytes); }
  void null() override { add({rich() ? Kind::null : Kind::boolean}); }
  void array(size_t elements) override { add({.kind = Kind::array, .size = elements}); }

  [[nodiscard]] size_t position() const override { return tokens_.size(); }
  void rewind(size_t position) override { tokens_.resize(position); }
  void array_since(size_t position, size_t elements) override;
  [[nodiscard]] bool overflowed() const override { return overflowed_; }

 private:
  // clang-format off
  enum class Kind {
    status, error, integer, bulk, null, array, boolean, real, big_number, verbatim, set, map };
  // clang-format on

  struct Token {
    Kind kind = Kind::null;
    double number = 0;
    size_t size = 0;  ///< Of a text in bytes, of an array or a set in elements, of a map in pairs.
    size_t text_offset = 0;
  };

  void rich_boolean(bool truth) override { add({Kind::boolean, truth ? 1.0 : 0.0}); }
  void rich_real(double number) override { add({Kind::real, number}); }
  void rich_big_number(std::string_view digits) override { add_text(Kind::big_number, digits); }
  void rich_verbatim(std::string_view format, std::string_view text) override;
  void rich_set(size_t elements) override { add({.kind = Kind::set, .size = elements}); }
  void rich_map(size_t pairs) override { add({.kind = Kind::map, .size = pairs}); }
  void rich_push(size_t elements) override { array(elements); }

  void add(const Token& token, std::string_view text = {});
  void add_text(Kind kind, std::string_view text) {
    add({kind, 0, text.size(), texts_.size()}, text);
  }
  /// Pushes the value that starts at `next`, and moves that past it.
  void push_value(lua_State* lua, size_t& next) const;
  void push_elements(lua_State* lua, const Token& head, size_t& next) const;

  std::vector<Token> tokens_;
  std::string texts_;
  size_t max_bytes_ = 0;
  bool overflowed_ = false;
};

}  // namespace oneseek::server::scripts
