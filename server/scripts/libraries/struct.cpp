#include <bit>
#include <climits>

#include "server/scripts/libraries/libraries.h"
#include "server/scripts/libraries/output.h"

namespace oneseek::server::scripts {
namespace struct_library {
namespace {

constexpr size_t kMaxIntegerBytes = 32;

struct Field {
  enum class Kind { signed_integer, unsigned_integer, real, bytes, zero_ended, padding };

  Kind kind;
  size_t size_bytes;  ///< 0 for a string whose size the format leaves open.
};

/// Reads the format in the first argument, one field at a time.
class Format {
 public:
  explicit Format(lua_State* lua) : lua_(lua), rest_(up_to_nul(string_argument(lua, 1))) {}

  [[nodiscard]] std::optional<Field> next() {
    using Kind = Field::Kind;
    while (!rest_.empty()) {
      Meter::of(lua_).spend(lua_, 4);
      const char letter = rest_.front();
      rest_.remove_prefix(1);
      const Kind integer = letter >= 'a' ? Kind::signed_integer : Kind::unsigned_integer;
      // clang-format off
      switch (letter) {
        case 'b': case 'B': return Field{integer, 1};
        case 'h': case 'H': return Field{integer, 2};
        case 'i': case 'I': return Field{integer, take_integer_size()};
        case 'l': case 'L': case 'T': return Field{integer, 8};
        case 'f': return Field{Kind::real, sizeof(float)};
        case 'd': return Field{Kind::real, sizeof(double)};
        case 'c': return Field{Kind::bytes, take_size(1)};
        case 's': return Field{Kind::zero_ended, 0};
        case 'x': return Field{Kind::padding, 1};
        case '<': order_ = std::endian::little; break;
        case '>': order_ = std::endian::big; break;
        case '!': take_alignment(); break;
        case ' ': break;
        default: luaL_argerror(lua_, 1, lua_pushfstring(lua_, "invalid format option '%c'", letter));
      }
      // clang-format on
    }
    return std::nullopt;
  }

  /// How many bytes must be skipped at `offset` to align the field.
  [[nodiscard]] size_t gap_before(const Field& field, size_t offset) const {
    if (field.kind == Field::Kind::bytes || field.size_bytes == 0) return 0;
    const size_t unit = std::min(field.size_bytes, alignment_);
    return (unit - (offset & (unit - 1))) & (unit - 1);
  }

  /// The rank, from the least significant, of the byte at `offset` in a number.
  [[nodiscard]] size_t rank_of(size_t offset, size_t size_bytes) const {
    return order_ == std::endian::little ? offset : size_bytes - 1 - offset;
  }

 private:
  size_t take_size(size_t otherwise) {
    const size_t digits = std::min(rest_.find_first_not_of("0123456789"), rest_.size());
    size_t size = digits == 0 ? otherwise : 0;
    for (const char digit : rest_.substr(0, digits)) {
      size = 10 * size + (digit - '0');
      if (size > INT_MAX) raise_message(lua_, "integral size overflow");
    }
    rest_.remove_prefix(digits);
    return size;
  }

  size_t take_integer_size() {
    const size_t size = take_size(sizeof(int));
    if (size <= kMaxIntegerBytes) return size;
    raise_message(lua_, "integral size %d is larger than limit of %d", static_cast<int>(size),
                  static_cast<int>(kMaxIntegerBytes));
  }

  void take_alignment() {
    alignment_ = take_size(alignof(double));
    if (std::has_single_bit(alignment_)) return;
    raise_message(lua_, "alignment %d is not a power of 2", static_cast<int>(alignment_));
  }

  lua_State* lua_;
  std::string_view rest_;
  std::endian order_ = std::endian::native;
  size_t alignment_ = 1;
};

uint64_t bits_of(double number, const Field& field) {
  if (field.kind != Field::Kind::real) {
    return number >= 0x1p63 && number < 0x1p64 ? static_cast<uint64_t>(number) : truncated(number);
  }
  if (field.size_bytes == sizeof(double)) return std::bit_cast<uint64_t>(number);
  return std::bit_cast<uint32_t>(static_cast<float>(number));
}

double number_of(uint64_t bits, const Field& field) {
  if (field.kind == Field::Kind::real) {
    if (field.size_bytes == sizeof(double)) return std::bit_cast<double>(bits);
    return std::bit_cast<float>(static_cast<uint32_t>(bits));
  }
  if (field.kind == Field::Kind::unsigned_integer) return static_cast<double>(bits);
  const size_t spare_bits = 64 - 8 * std::clamp<size_t>(field.size_bytes, 1, 8);
  return static_cast<double>(static_cast<int64_t>(bits << spare_bits) >> spare_bits);
}

int pack(lua_State* lua) {
  Format format(lua);
  lua_pushnil(lua);  // What a missing argument finds.
  Output output(lua);
  int index = 2;
  while (const std::optional<Field> field = format.next()) {
    for (size_t gap = format.gap_before(*field, output.bytes().size()); gap > 0; --gap) {
      output.append('\0');
    }
    const size_t size_bytes = field->size_bytes;
    if (field->kind == Field::Kind::padding) {
      output.append('\0');
    } else if (field->kind == Field::Kind::bytes || field->kind == Field::Kind::zero_ended) {
      const std::string_view bytes = string_argument(lua, index++);
      luaL_argcheck(lua, bytes.size() >= size_bytes, index, "string too short");
      output.append(size_bytes == 0 ? bytes : bytes.substr(0, size_bytes));
      if (field->kind == Field::Kind::zero_ended) output.append('\0');
    } else {
      const uint64_t bits = bits_of(luaL_checknumber(lua, index++), *field);
      for (size_t offset = 0; offset < size_bytes; ++offset) {
        const size_t rank = format.rank_of(offset, size_bytes);
        output.append(static_cast<char>(rank < 8 ? bits >> (8 * rank) : 0));
      }
    }
  }
  output.push();
  return 1;
}

constexpr int kUnpackArguments = 3;

/// `c0` takes its size from the value before it, which it replaces.
size_t pop_size(lua_State* lua) {
  if (lua_gettop(lua) == kUnpackArguments || lua_isnumber(lua, -1) == 0) {
    raise_message(lua, "format 'c0' needs a previous size");
  }
  const size_t size_bytes = truncated(lua_tonumber(lua, -1));
  lua_pop(lua, 1);
  return size_bytes;
}

/// Pushes the field at the front of `data`, and returns its size.
size_t push_field(lua_State* lua, const Format& format, const Field& field, std::string_view data) {
  size_t size_bytes = field.size_bytes;
  if (field.kind == Field::Kind::bytes && size_bytes == 0) size_bytes = pop_size(lua);
  luaL_argcheck(lua, size_bytes <= data.size(), 2, "data string too short");
  if (field.kind == Field::Kind::zero_ended) {
    const std::string_view bytes = up_to_nul(data);
    if (bytes.size() == data.size()) raise_message(lua, "unfinished string in data");
    push_string(lua, bytes);
    return bytes.size() + 1;
  }
  if (field.kind == Field::Kind::bytes) {
    push_string(lua, data.substr(0, size_bytes));
  } else if (field.kind != Field::Kind::padding) {
    uint64_t bits = 0;
    for (size_t offset = 0; offset < size_bytes; ++offset) {
      const size_t rank = format.rank_of(offset, size_bytes);
      if (rank < 8) bits |= uint64_t{static_cast<uint8_t>(data[offset])} << (8 * rank);
    }
    lua_pushnumber(lua, number_of(bits, field));
  }
  return size_bytes;
}

/// Returns the values, and then the position after them.
int unpack(lua_State* lua) {
  Format format(lua);
  const std::string_view data = string_argument(lua, 2);
  const lua_Integer position = luaL_optinteger(lua, 3, 1);
  luaL_argcheck(lua, position != 0, 3, "offset must be 1 or greater");
  size_t offset = static_cast<size_t>(position) - 1;
  luaL_argcheck(lua, offset <= data.size() || lua_objlen(lua, 1) == 0, 2, "data string too short");
  lua_settop(lua, kUnpackArguments);
  while (const std::optional<Field> field = format.next()) {
    offset += format.gap_before(*field, offset);
    luaL_argcheck(lua, offset <= data.size(), 2, "data string too short");
    luaL_checkstack(lua, 2, "too many results");
    offset += push_field(lua, format, *field, data.substr(offset));
  }
  lua_pushinteger(lua, static_cast<lua_Integer>(offset + 1));
  return lua_gettop(lua) - kUnpackArguments;
}

int size(lua_State* lua) {
  Format format(lua);
  size_t size_bytes = 0;
  while (const std::optional<Field> field = format.next()) {
    luaL_argcheck(lua, field->kind != Field::Kind::zero_ended, 1, "option 's' has no fixed size");
    luaL_argcheck(lua, field->kind != Field::Kind::bytes || field->size_bytes > 0, 1,
                  "option 'c0' has no fixed size");
    size_bytes += format.gap_before(*field, size_bytes) + field->size_bytes;
  }
  lua_pushnumber(lua, static_cast<double>(size_bytes));
  return 1;
}

}  // namespace
}  // namespace struct_library

void push_struct_library(lua_State* lua) {
  lua_newtable(lua);
  set_functions(lua, {{"pack", struct_library::pack},
                      {"size", struct_library::size},
                      {"unpack", struct_library::unpack}});
}

}  // namespace oneseek::server::scripts
