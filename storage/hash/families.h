#pragma once

#include <concepts>
#include <cstdint>

#include "storage/system/random.h"

namespace oneseek::storage {

using Uint128 = __uint128_t;

/// The prime 2^61 - 1. Because 2^61 is 1 modulo it, reducing takes shifts and no division.
inline constexpr uint64_t kPrime = (uint64_t{1} << 61) - 1;

/// `x` modulo kPrime, for x under 2^124.
[[nodiscard]] inline uint64_t mod_prime(Uint128 x) {
  uint64_t folded = (static_cast<uint64_t>(x) & kPrime) + static_cast<uint64_t>(x >> 61);
  folded = (folded & kPrime) + (folded >> 61);
  return folded >= kPrime ? folded - kPrime : folded;
}

/// Uniform in [least, kPrime).
[[nodiscard]] uint64_t draw_residue(Random& random, uint64_t least = 0);

/// Maps 64 uniform bits onto [0, range) by their top bits.
[[nodiscard]] inline uint64_t scale(uint64_t bits, uint64_t range) {
  return static_cast<uint64_t>((Uint128{bits} * range) >> 64);
}

/// A family of functions from words to m buckets, where m is a power of two up to 2^32. Over the
/// draw, two different words share a bucket with probability at most kCollisionFactor / m.
template <typename Function>
concept HashFamily = requires(const Function function, Random& random, uint64_t x, uint64_t m) {
  { Function::draw(random) } -> std::same_as<Function>;
  { function.bucket(x, m) } -> std::same_as<uint64_t>;
  { Function::kCollisionFactor } -> std::convertible_to<int>;
};

/// The word's two 32-bit digits times random coefficients, plus an offset, modulo the prime.
struct DotProduct {
  static constexpr int kCollisionFactor = 1;  // Within 2^-61.
  [[nodiscard]] static DotProduct draw(Random& random);
  [[nodiscard]] uint64_t bucket(uint64_t x, uint64_t m) const {
    return mod_prime(Uint128{low} * static_cast<uint32_t>(x) + Uint128{high} * (x >> 32) + offset) %
           m;
  }
  uint64_t low, high, offset;
};

/// ((a x + b) mod p) mod m, for words under the prime.
struct CarterWegman {
  static constexpr int kCollisionFactor = 1;
  [[nodiscard]] static CarterWegman draw(Random& random);
  [[nodiscard]] uint64_t bucket(uint64_t x, uint64_t m) const {
    return mod_prime(Uint128{a} * x + b) % m;
  }
  uint64_t a, b;
};

/// The top bits of a x, for an odd a. All 64 bits together are a bijection.
struct MultiplyShift {
  static constexpr int kCollisionFactor = 2;
  [[nodiscard]] static MultiplyShift draw(Random& random);
  [[nodiscard]] uint64_t operator()(uint64_t x) const { return a * x; }
  [[nodiscard]] uint64_t bucket(uint64_t x, uint64_t m) const { return scale((*this)(x), m); }
  uint64_t a;
};

/// The top bits of a x + b in double width. Any two words get independent, uniform results, so the
/// bound holds for every m, within 2^-64. The fastest family with the bound 1/m, and the engine's.
struct MultiplyAddShift {
  static constexpr int kCollisionFactor = 1;
  [[nodiscard]] static MultiplyAddShift draw(Random& random);
  [[nodiscard]] uint64_t operator()(uint64_t x) const {
    return static_cast<uint64_t>((Uint128{a_low} * x + b_low) >> 64) + a_high * x + b_high;
  }
  [[nodiscard]] uint64_t bucket(uint64_t x, uint64_t m) const { return scale((*this)(x), m); }
  uint64_t a_low, a_high, b_low, b_high;
};

/// A random Toeplitz matrix times the word, over GF(2). Its diagonals are the bits of one number,
/// and the product is the middle of a carry-less multiplication.
struct BinaryMatrix {
  static constexpr int kCollisionFactor = 1;
  [[nodiscard]] static BinaryMatrix draw(Random& random);
  [[nodiscard]] uint64_t operator()(uint64_t x) const;
  /// The same, a column at a time, for CPUs with no carry-less multiplication.
  [[nodiscard]] uint64_t by_columns(uint64_t x) const;
  [[nodiscard]] uint64_t bucket(uint64_t x, uint64_t m) const { return scale((*this)(x), m); }
  uint64_t low, high;
};

static_assert(HashFamily<DotProduct> && HashFamily<CarterWegman> && HashFamily<MultiplyShift> &&
              HashFamily<MultiplyAddShift> && HashFamily<BinaryMatrix>);

}  // namespace oneseek::storage
