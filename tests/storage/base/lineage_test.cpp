#include "storage/base/lineage.h"

#include <gtest/gtest.h>

namespace oneseek::storage {
namespace {

class LineageTest : public testing::Test {
 protected:
  static constexpr int64_t kNowMs = 1'800'000'000'000;

  Lineage promoted(Lineage lineage, Offset at, int64_t now_ms = kNowMs) {
    lineage.promote(at, now_ms, random);
    return lineage;
  }

  SeededRandom random{1};
  const Lineage first = Lineage::found(random);
};

TEST_F(LineageTest, OnlyAPrefixOfItsHistoryContinues) {
  const Lineage second = promoted(first, 100);
  EXPECT_TRUE(second.continues(first, 100, 0));
  EXPECT_FALSE(second.continues(first, 101, 0));
  EXPECT_TRUE(second.continues(second, 500, 0));
  EXPECT_FALSE(second.continues(Lineage::found(random), 0, 0));

  const Lineage rival = promoted(first, 90);
  EXPECT_TRUE(second.continues(rival, 90, 0)) << "it has written nothing of its own";
  EXPECT_FALSE(second.continues(rival, 91, 0));
}

TEST_F(LineageTest, AReplicaThatIsPromotedBeforeItHasCaughtUpClaimsOnlyWhatItHas) {
  const Lineage third = promoted(promoted(first, 100), 60);
  EXPECT_TRUE(third.continues(first, 60, 0));
  EXPECT_FALSE(third.continues(first, 61, 0));
}

TEST_F(LineageTest, NothingContinuesAcrossARestore) {
  Lineage restored = first;
  restored.start_over(random);
  EXPECT_EQ(restored.family, first.family);
  EXPECT_FALSE(restored.continues(first, 0, 0));
}

TEST_F(LineageTest, AStoreThatMayHaveDroppedALiveCollectionDoesNotContinue) {
  const Lineage second = promoted(first, 100);
  EXPECT_TRUE(second.continues(first, 100, kNowMs));
  EXPECT_FALSE(second.continues(first, 100, kNowMs + 1)) << "the new primary may have kept it";

  const Lineage rival = promoted(first, 90, kNowMs - 9000);
  EXPECT_FALSE(second.continues(rival, 90, kNowMs - 5000)) << "one of ten writes may have kept it";
  EXPECT_FALSE(first.continues(rival, 90, kNowMs - 5000));
  EXPECT_TRUE(promoted(first, 90).continues(rival, 90, kNowMs - 5000));
}

TEST_F(LineageTest, AWriteOfALaterPrimaryOutranksALongerLog) {
  const Lineage second = promoted(first, 100);
  EXPECT_EQ(first.rank(100), 100);
  EXPECT_GT(second.rank(101), first.rank(1'000'000'000));
  EXPECT_GT(promoted(first, 100, kNowMs + 1000).rank(101), second.rank(1'000'000'000))
      << "although neither has heard of the other";
  EXPECT_GT(promoted(second, 200, 0).rank(201), second.rank(1'000'000'000))
      << "although its clock is wrong";
  EXPECT_LT(second.rank(1'000'000'000'000), uint64_t{1} << 63);
}

TEST_F(LineageTest, APromotionWithNoWriteAfterItAddsNoRank) {
  const Lineage second = promoted(first, 100);
  EXPECT_EQ(second.rank(100), first.rank(100));
  EXPECT_EQ(second.rank(60), first.rank(60));
}

TEST_F(LineageTest, ItKeepsOnlyItsLatestAncestors) {
  Lineage lineage = first;
  for (Offset at = 1; at <= 100; ++at) lineage.branch(at, kNowMs, random);
  EXPECT_EQ(lineage.ancestors.size(), 32);
  EXPECT_FALSE(lineage.continues(first, 1, 0));
  const std::string encoded = lineage.encode();
  EXPECT_EQ(Lineage::decode(encoded).value().encode(), encoded);
  EXPECT_FALSE(Lineage::decode(encoded.substr(0, encoded.size() - 1)));
  EXPECT_FALSE(Lineage::decode(encoded + std::string(sizeof(Lineage::Ancestor), 'x')));
}

}  // namespace
}  // namespace oneseek::storage
