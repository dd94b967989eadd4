#pragma once

#include <array>
#include <cstdint>
#include <random>
#include <string>
#include <string_view>

#include "storage/hash/families.h"

namespace oneseek::bench {

inline constexpr size_t kKeyBytes = 16;
inline constexpr size_t kValueBytes = 100;

/// The record of each number. Its key is "key:" and twelve digits, as redis-benchmark's.
class Pair {
 public:
  explicit Pair(uint64_t number = 0)
      : value_(letters().data() + storage::mix(number) % kDistinctValues) {
    std::string_view("key:000000000000").copy(key_.data(), key_.size());
    for (size_t digit = key_.size(); number != 0; number /= 10) {
      key_[--digit] = static_cast<char>('0' + number % 10);
    }
  }

  [[nodiscard]] std::string_view key() const { return {key_.data(), key_.size()}; }
  [[nodiscard]] std::string_view value() const { return {value_, kValueBytes}; }

 private:
  /// Values are windows on one short text, so that checking an answer costs no cache miss.
  static constexpr size_t kDistinctValues = 8192;

  static const std::string& letters() {
    static const std::string text = [] {
      std::minstd_rand random;
      std::string drawn(kDistinctValues + kValueBytes, '\0');
      for (char& letter : drawn) letter = static_cast<char>('a' + random() % 26);
      return drawn;
    }();
    return text;
  }

  std::array<char, kKeyBytes> key_;
  const char* value_;
};

}  // namespace oneseek::bench
