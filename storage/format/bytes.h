#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <type_traits>

namespace oneseek::storage {

// Files hold little-endian numbers, which are copied as they lie in memory.
static_assert(std::endian::native == std::endian::little && sizeof(size_t) == sizeof(uint64_t));

/// A type with no padding, whose bytes are its stored form.
template <typename T>
concept Storable = std::has_unique_object_representations_v<T>;

template <Storable T>
[[nodiscard]] T load(const char* from) {
  T value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

/// Returns the end of what it stored.
template <Storable T>
char* store(char* to, const T& value) {
  std::memcpy(to, &value, sizeof value);
  return to + sizeof value;
}

template <Storable T>
[[nodiscard]] std::string_view bytes_of(const T* values, size_t count = 1) {
  return {reinterpret_cast<const char*>(values), count * sizeof(T)};
}

template <Storable T>
void append(std::string& to, const T& value) {
  to.append(bytes_of(&value));
}

/// Takes a value off the front of `from`. False if too little is left.
template <Storable T>
[[nodiscard]] bool take(std::string_view& from, T& value) {
  if (from.size() < sizeof value) return false;
  value = load<T>(from.data());
  from.remove_prefix(sizeof value);
  return true;
}

/// Whether [offset, offset + size) lies within `total` bytes. No sum can overflow.
[[nodiscard]] inline bool within(uint64_t offset, uint64_t size, uint64_t total) {
  return offset <= total && size <= total - offset;
}

// A varint holds seven bits a byte, the lowest first. A set top bit means that more follow.

[[nodiscard]] inline size_t varint_bytes(uint32_t value) {
  return (std::bit_width(value | 1U) + 6) / 7;
}

inline char* store_varint(char* to, uint32_t value) {
  for (; value >= 0x80; value >>= 7) *to++ = static_cast<char>(value | 0x80);
  *to++ = static_cast<char>(value);
  return to;
}

inline void append_varint(std::string& to, uint64_t value) {
  for (; value >= 0x80; value >>= 7) to.push_back(static_cast<char>(value | 0x80));
  to.push_back(static_cast<char>(value));
}

[[nodiscard]] inline bool take_varint(std::string_view& from, uint64_t& value) {
  value = 0;
  uint8_t byte = 0;
  for (unsigned shift = 0; shift < 64 && take(from, byte); shift += 7) {
    value |= uint64_t{byte & 0x7fU} << shift;
    if (byte < 0x80) return true;
  }
  return false;
}

/// Bytes behind their length as a varint.
inline void append_sized(std::string& to, std::string_view bytes) {
  append_varint(to, bytes.size());
  to.append(bytes);
}

[[nodiscard]] inline bool take_bytes(std::string_view& from, uint64_t size,
                                     std::string_view& bytes) {
  if (size > from.size()) return false;
  bytes = {from.data(), size};
  from.remove_prefix(size);
  return true;
}

[[nodiscard]] inline bool take_sized(std::string_view& from, std::string_view& bytes) {
  uint64_t size = 0;
  return take_varint(from, size) && take_bytes(from, size, bytes);
}

/// Reads at most 28 bits.
[[nodiscard]] inline bool take_varint(std::string_view& from, uint32_t& value) {
  value = 0;
  uint8_t byte = 0;
  for (unsigned shift = 0; shift < 28 && take(from, byte); shift += 7) {
    value |= uint32_t{byte & 0x7fU} << shift;
    if (byte < 0x80) return true;
  }
  return false;
}

}  // namespace oneseek::storage
