#include "storage/hash/families.h"

#include <gtest/gtest.h>

#include <cmath>
#include <set>

#include "storage/hash/key_hasher.h"
#include "storage/hash/position_index.h"
#include "storage/hash/position_sort.h"

namespace oneseek::storage {
namespace {

constexpr int kDraws = 20000;
constexpr uint64_t kBuckets = 64;

/// What the bound allows in kDraws draws, with five standard deviations to spare.
double most_collisions(int factor) {
  const double expected = 1.0 * kDraws * factor / kBuckets;
  return expected + 5 * std::sqrt(expected);
}

template <typename Function>
class Family : public testing::Test {};
using Families =
    testing::Types<DotProduct, CarterWegman, MultiplyShift, MultiplyAddShift, BinaryMatrix>;
TYPED_TEST_SUITE(Family, Families);

TYPED_TEST(Family, AnyTwoWordsCollideWithinTheBound) {
  const std::pair<uint64_t, uint64_t> pairs[] = {
      {0, 1},          {0, kBuckets},        {1, 1ULL << 32},         {1ULL << 56, 3ULL << 56},
      {0, 1ULL << 60}, {12345, 12345 + 256}, {kPrime - 1, kPrime - 2}};
  SeededRandom random(1);
  for (const auto& [x, y] : pairs) {
    int collisions = 0;
    for (int i = 0; i < kDraws; ++i) {
      const auto function = TypeParam::draw(random);
      ASSERT_LT(function.bucket(x, kBuckets), kBuckets);
      collisions += function.bucket(x, kBuckets) == function.bucket(y, kBuckets) ? 1 : 0;
    }
    EXPECT_LE(collisions, most_collisions(TypeParam::kCollisionFactor)) << x << " and " << y;
  }
}

TEST(BinaryMatrix, CarrylessMultiplicationMatchesThePlainForm) {
  SeededRandom random(2);
  for (int i = 0; i < 1000; ++i) {
    const auto matrix = BinaryMatrix::draw(random);
    const uint64_t x = random.next();
    ASSERT_EQ(matrix(x), matrix.by_columns(x));
  }
}

TEST(ModPrime, MatchesDivision) {
  SeededRandom random(3);
  for (const Uint128 x : {Uint128{0}, Uint128{kPrime}, Uint128{kPrime} * kPrime,
                          (Uint128{1} << 124) - 1, Uint128{random.next() >> 4} * random.next()}) {
    EXPECT_EQ(mod_prime(x), static_cast<uint64_t>(x % kPrime));
  }
}

TEST(Digest, SimilarKeysCollideWithinTheBound) {
  using namespace std::string_literals;
  const std::pair<std::string, std::string> pairs[] = {{"", "\0"s},
                                                       {"a", "a\0"s},
                                                       {"user:1", "user:2"},
                                                       {"1234567abcdefg", "abcdefg1234567"},
                                                       {std::string(99, 0), std::string(100, 0)}};
  SeededRandom random(4);
  for (const auto& [x, y] : pairs) {
    int collisions = 0;
    for (int i = 0; i < kDraws; ++i) {
      const auto hasher = KeyHasher::draw(random);
      ASSERT_NE(hasher.position(x), hasher.position(y));
      collisions +=
          scale(hasher.position(x), kBuckets) == scale(hasher.position(y), kBuckets) ? 1 : 0;
    }
    EXPECT_LE(collisions, most_collisions(MultiplyShift::kCollisionFactor));
  }
}

TEST(Digest, CoversEveryBitAndTheLength) {
  SeededRandom random(5);
  const auto digest = PolynomialDigest::draw(random);
  std::set<uint64_t> seen;
  for (size_t size = 0; size <= 45; ++size) {
    ASSERT_TRUE(seen.insert(digest(std::string(size, 0))).second);
    for (size_t bit = 0; bit < 8 * size; ++bit) {
      std::string key(size, 0);
      key[bit / 8] = static_cast<char>(1 << bit % 8);
      ASSERT_TRUE(seen.insert(digest(key)).second) << size << " bytes, bit " << bit;
    }
  }
}

TEST(Positions, AreSortedAndFoundHoweverTheyCluster) {
  struct Placed {
    Position position;
  };
  SeededRandom random(6);
  for (int round = 0; round < 300; ++round) {
    std::vector<Placed> items(1 + random.next() % 300);
    std::vector<Position> expected;
    for (Placed& item : items) {
      item.position = random.next() >> (round % 3 == 0 ? 0 : random.next() % 64);
      expected.push_back(item.position);
    }
    std::ranges::sort(expected);
    std::vector<Placed> sorted(items.size());
    sort_by_position<Placed>(items, sorted, [](auto a, auto b) { return a.position < b.position; });
    ASSERT_TRUE(std::ranges::equal(sorted, expected, {}, &Placed::position));

    const PositionIndex index(expected);
    for (const Position first : expected) {
      for (const Position probe : {first - 1, first, first + 1, kLastPosition}) {
        if (probe < expected.front()) continue;
        ASSERT_EQ(index.find(probe),
                  std::ranges::upper_bound(expected, probe) - expected.begin() - 1);
      }
    }
  }
}

}  // namespace
}  // namespace oneseek::storage
