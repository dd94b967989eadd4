#pragma once

#include <array>
#include <optional>

#include "server/scripts/meter.h"

namespace oneseek::server::scripts {

/// Matches the patterns of Lua 5.1. A short one can backtrack for years, and LuaJIT's own matcher
/// cannot be interrupted, so this one spends steps of the Meter. A bad pattern raises a Lua error.
class Matcher {
 public:
  /// The pattern is without its anchor, and ends at a NUL.
  Matcher(lua_State* lua, std::string_view subject, std::string_view pattern)
      : lua_(lua), meter_(Meter::of(lua)), subject_(subject), pattern_(up_to_nul(pattern)) {}

  /// Where a match that starts at `start` ends, if there is one.
  [[nodiscard]] std::optional<size_t> match_at(size_t start);

  // These tell of the last match.

  [[nodiscard]] std::string_view whole() const { return whole_; }
  [[nodiscard]] bool has_captures() const { return capture_count_ > 0; }
  /// From 0. With no captures, the whole match stands for the first.
  void push_capture(int number) const;
  /// Returns how many it has pushed, which is at least one.
  int push_captures() const;

 private:
  static constexpr size_t kNoMatch = SIZE_MAX;

  struct Capture {
    enum class Kind { open, closed, position } kind;
    size_t start;
    size_t size;
  };

  // `at` is a place in the subject, and `from` one in the pattern. Each returns where the rest of
  // the pattern ends its match, or kNoMatch.
  size_t match(size_t at, size_t from);
  size_t match_items(size_t at, size_t from);
  size_t open_capture(size_t at, size_t from, Capture::Kind kind);
  size_t close_capture(size_t at, size_t from);
  size_t match_longest(size_t at, size_t least, std::string_view item, size_t from);
  size_t match_shortest(size_t at, std::string_view item, size_t from);

  // Each returns the place in the subject after its one item, or kNoMatch.
  size_t skip_escape(size_t at, size_t& from);
  size_t skip_balanced(size_t at, char opener, char closer);
  size_t skip_repeated_capture(size_t at, int number);

  /// The item at `from` that matches one byte: a byte, a dot, a class or a set.
  [[nodiscard]] std::string_view item_at(size_t from) const;
  [[nodiscard]] bool accepts(std::string_view item, size_t at);
  [[nodiscard]] char pattern_byte(size_t from) const {
    return from < pattern_.size() ? pattern_[from] : '\0';
  }

  lua_State* lua_;
  Meter& meter_;
  std::string_view subject_;
  std::string_view pattern_;
  std::string_view whole_;
  int depth_ = 0;
  int capture_count_ = 0;
  std::array<Capture, LUA_MAXCAPTURES> captures_;
};

}  // namespace oneseek::server::scripts
