#include "storage/collections/hyperloglog/registers.h"

#include <bit>
#include <cmath>
#include <numbers>

#include "storage/format/bytes.h"

namespace oneseek::storage {
namespace {

/// The bits of a hash that do not choose the register. A rank is 1 more than their trailing zeros.
constexpr unsigned kRankBits = 64 - kRegisterIndexBits;

/// MurmurHash64A, with Redis's seed.
uint64_t murmur_hash(std::string_view bytes) {
  constexpr uint64_t kSeed = 0xadc83b19;
  constexpr uint64_t kFactor = 0xc6a4a7935bd1e995;
  const auto fold = [](uint64_t word) { return word ^ word >> 47; };
  uint64_t hash = kSeed ^ bytes.size() * kFactor;
  for (uint64_t word = 0; take(bytes, word);) {
    hash = (hash ^ fold(word * kFactor) * kFactor) * kFactor;
  }
  if (!bytes.empty()) {
    uint64_t rest = 0;
    std::memcpy(&rest, bytes.data(), bytes.size());
    hash = (hash ^ rest) * kFactor;
  }
  return fold(fold(hash) * kFactor);
}

// Otmar Ertl's improved raw estimator corrects the harmonic mean for the registers that are empty
// and for those that are full. Each of its two series is summed until a term changes nothing.

/// x + the sum over k > 0 of x^(2^k) 2^(k - 1), for the share x < 1 of registers that are empty.
double empty_correction(double share) {
  double sum = share;
  for (int k = 0;; ++k) {
    share *= share;
    const double next = sum + std::ldexp(share, k);
    if (next == sum) return sum;
    sum = next;
  }
}

/// (1 - x - the sum over k > 0 of (1 - x^(2^-k))^2 2^-k) / 3, for the share x that are not full.
double full_correction(double share) {
  if (share == 0 || share == 1) return 0;
  double sum = 1 - share;
  for (int k = 1;; ++k) {
    share = std::sqrt(share);
    const double next = sum - std::ldexp((1 - share) * (1 - share), -k);
    if (next == sum) return sum / 3;
    sum = next;
  }
}

}  // namespace

RegisterUpdate RegisterUpdate::for_element(std::string_view element) {
  const uint64_t hash = murmur_hash(element);
  const int zeros = std::countr_zero(hash >> kRegisterIndexBits | uint64_t{1} << kRankBits);
  return {hash % kRegisterCount, static_cast<uint8_t>(zeros + 1)};
}

uint64_t estimate_count(const Registers& registers) {
  std::array<uint32_t, 64> with_rank{};
  for (const uint8_t rank : registers) ++with_rank[rank];
  if (with_rank[0] == kRegisterCount) return 0;

  constexpr double kCount = kRegisterCount;
  double sum = kCount * full_correction(1 - with_rank[kRankBits + 1] / kCount);
  for (unsigned rank = kRankBits; rank > 0; --rank) sum = (sum + with_rank[rank]) / 2;
  sum += kCount * empty_correction(with_rank[0] / kCount);

  // Only registers that no elements could have filled give more.
  constexpr double kLimit = 0x1p63;
  const double estimate = sum == 0 ? kLimit : std::numbers::log2e / 2 * kCount * kCount / sum;
  return static_cast<uint64_t>(std::round(std::min(estimate, kLimit)));
}

}  // namespace oneseek::storage
