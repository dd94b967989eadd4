#pragma once

#include <algorithm>
#include <array>
#include <cstring>

#include "server/scripts/meter.h"

namespace oneseek::server::scripts {

/// Builds a string in memory that Lua owns and the Meter counts. It takes one place on the stack,
/// and unlike `luaL_Buffer` lets other values come and go above that.
class Output {
 public:
  explicit Output(lua_State* lua) : lua_(lua), slot_(lua_gettop(lua) + 1) { lua_pushnil(lua); }
  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;

  void append(std::string_view bytes) {
    if (bytes.size() > capacity_ - size_) grow(size_ + bytes.size());
    size_ += bytes.copy(data_ + size_, bytes.size());
  }
  void append(char byte) { append({&byte, 1}); }

  [[nodiscard]] std::string_view bytes() const { return {data_, size_}; }
  void push() const { push_string(lua_, bytes()); }

 private:
  void grow(size_t least_bytes) {
    Meter::of(lua_).check(lua_);
    capacity_ = std::max(least_bytes, 2 * capacity_);
    data_ = static_cast<char*>(std::memcpy(lua_newuserdata(lua_, capacity_), data_, size_));
    lua_replace(lua_, slot_);
  }

  lua_State* lua_;
  int slot_;
  std::array<char, 256> first_bytes_{};
  char* data_ = first_bytes_.data();
  size_t size_ = 0;
  size_t capacity_ = first_bytes_.size();
};

}  // namespace oneseek::server::scripts
