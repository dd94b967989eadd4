#include "storage/hash/families.h"

#include "storage/system/cpu.h"

#ifdef __x86_64__
#include <wmmintrin.h>
#endif

namespace oneseek::storage {

uint64_t draw_residue(Random& random, uint64_t least) {
  for (;;) {
    const uint64_t residue = random.next() & kPrime;
    if (residue >= least && residue < kPrime) return residue;
  }
}

DotProduct DotProduct::draw(Random& random) {
  return {draw_residue(random), draw_residue(random), draw_residue(random)};
}

CarterWegman CarterWegman::draw(Random& random) {
  return {draw_residue(random, 1), draw_residue(random)};
}

MultiplyShift MultiplyShift::draw(Random& random) {
  return {random.next() | 1};
}

MultiplyAddShift MultiplyAddShift::draw(Random& random) {
  return {random.next(), random.next(), random.next(), random.next()};
}

BinaryMatrix BinaryMatrix::draw(Random& random) {
  return {random.next(), random.next()};
}

#ifdef __x86_64__
namespace {

[[gnu::target("pclmul")]] uint64_t middle_of_product(uint64_t low, uint64_t high, uint64_t x) {
  const __m128i diagonals = _mm_set_epi64x(static_cast<int64_t>(high), static_cast<int64_t>(low));
  const __m128i word = _mm_cvtsi64_si128(static_cast<int64_t>(x));
  const __m128i from_low = _mm_srli_si128(_mm_clmulepi64_si128(diagonals, word, 0), 8);
  return _mm_cvtsi128_si64(_mm_xor_si128(from_low, _mm_clmulepi64_si128(diagonals, word, 1)));
}

}  // namespace
#endif

uint64_t BinaryMatrix::operator()(uint64_t x) const {
#ifdef __x86_64__
  if (kCpu.carryless_multiply) return middle_of_product(low, high, x);
#endif
  return by_columns(x);
}

uint64_t BinaryMatrix::by_columns(uint64_t x) const {
  uint64_t sum = 0;
  for (Uint128 diagonals = Uint128{high} << 64 | low; x != 0; x >>= 1, diagonals <<= 1) {
    if ((x & 1) != 0) sum ^= static_cast<uint64_t>(diagonals >> 64);
  }
  return sum;
}

}  // namespace oneseek::storage
