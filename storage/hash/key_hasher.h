#pragma once

#include <compare>
#include <cstdint>
#include <string_view>

#include "storage/base/space.h"
#include "storage/format/bytes.h"
#include "storage/hash/families.h"

namespace oneseek::storage {

/// The dot product in polynomial form: a string's length and its 7-byte digits are coefficients,
/// evaluated at a random point modulo the prime. Two strings of at most n bytes collide only at a
/// root of their difference, so with probability at most (n / 7 + 2) / 2^61.
struct PolynomialDigest {
  [[nodiscard]] static PolynomialDigest draw(Random& random) {
    const uint64_t drawn = draw_residue(random);
    return {drawn, mod_prime(Uint128{drawn} * drawn)};
  }

  [[nodiscard]] uint64_t operator()(std::string_view bytes) const {
    constexpr uint64_t kDigitMask = (uint64_t{1} << 56) - 1;
    const char* at = bytes.data();
    size_t left = bytes.size();
    uint64_t sum = left;
    for (; left > 14; at += 14, left -= 14) {
      sum = step(sum, load<uint64_t>(at) & kDigitMask, load<uint64_t>(at + 7) & kDigitMask);
    }
    // The last two digits may overlap. With the length, they still determine the bytes.
    if (left >= 8) {
      return step(sum, load<uint64_t>(at) & kDigitMask, load<uint64_t>(at + left - 8) >> 8);
    }
    if (left >= 4) return step(sum, load<uint32_t>(at), load<uint32_t>(at + left - 4));
    if (left >= 2) return step(sum, load<uint16_t>(at), load<uint16_t>(at + left - 2));
    return left == 1 ? step(sum, load<uint8_t>(at), 0) : 0;
  }

  /// Horner's rule for two digits at once, so that the two products do not wait for each other.
  [[nodiscard]] uint64_t step(uint64_t sum, uint64_t first, uint64_t second) const {
    return mod_prime(Uint128{sum} * point_squared + Uint128{first} * point + second);
  }

  uint64_t point;
  uint64_t point_squared;
};

/// Where a key stands among those of its space, in every table. It is a bijection of the key's
/// digest, so it stands for the key as the input of every other drawn function. Two keys may share
/// one.
using Position = uint64_t;
inline constexpr Position kLastPosition = ~Position{0};

/// The order that all tables share: by space, and then by position.
struct Place {
  Space space = 0;
  Position position = 0;

  auto operator<=>(const Place&) const = default;
};

/// A key with what every table needs of it, computed once for each request.
struct HashedKey {
  std::string_view key;
  Position position;
  uint64_t filter_bits;
  Space space;

  [[nodiscard]] Place place() const { return {space, position}; }
};

/// The functions that all tables of one store share. Its bytes are its stored form.
class KeyHasher {
 public:
  [[nodiscard]] static KeyHasher draw(Random& random, unsigned digest_bits = 61) {
    KeyHasher hasher;
    hasher.digest_ = PolynomialDigest::draw(random);
    hasher.digest_mask_ = digest_bits >= 61 ? kPrime : (uint64_t{1} << digest_bits) - 1;
    hasher.order_ = MultiplyShift::draw(random);
    hasher.filter_ = MultiplyAddShift::draw(random);
    hasher.sample_ = MultiplyAddShift::draw(random);
    return hasher;
  }

  [[nodiscard]] Position position(std::string_view key) const {
    return order_(mix(digest_(key) & digest_mask_));
  }
  [[nodiscard]] HashedKey operator()(std::string_view key, Space space = 0) const {
    const Position at = position(key);
    return {key, at, filter_bits(at), space};
  }
  [[nodiscard]] uint64_t filter_bits(Position at) const { return filter_(at); }
  /// The keys of lowest rank are a uniform sample, even of keys whose positions are clustered.
  [[nodiscard]] uint64_t sample_rank(Position at) const { return sample_(at); }

  bool operator==(const KeyHasher& other) const { return bytes_of(this) == bytes_of(&other); }

 private:
  PolynomialDigest digest_{};
  uint64_t digest_mask_ = 0;
  MultiplyShift order_{};
  MultiplyAddShift filter_{};
  MultiplyAddShift sample_{};
};

}  // namespace oneseek::storage
