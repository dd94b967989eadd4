#include "storage/log/quorum.h"

#include <gtest/gtest.h>

namespace oneseek::storage {
namespace {

class QuorumTest : public testing::Test {
 protected:
  static constexpr uint64_t kHistory = 7;

  void SetUp() override {
    quorum.enter({kHistory}, 0);
    quorum.report(kHistory, false, 10, true);
  }
  bool is_unknown(Ticket ticket) const {
    const Result<bool> held = quorum.holds(ticket);
    return !held && held.error().code == ErrorCode::outcome_unknown;
  }

  int announcements = 0;
  Quorum quorum{1, 0, [this] { ++announcements; }};
};

TEST_F(QuorumTest, WithNoReplicaNeededEverythingHolds) {
  Quorum none(0, 0, nullptr);
  none.enter({kHistory}, 0);
  none.discard(5);
  EXPECT_TRUE(none.holds(5).value());
  EXPECT_TRUE(none.check_reachable());
}

TEST_F(QuorumTest, AWriteWaitsWhileReplicasAreInStepAndIsUnknownOtherwise) {
  EXPECT_TRUE(quorum.holds(10).value());
  EXPECT_FALSE(quorum.holds(11).value());
  const int before = announcements;
  quorum.report(kHistory, false, 0, false);
  EXPECT_EQ(announcements, before + 1);
  EXPECT_TRUE(is_unknown(11));
  EXPECT_TRUE(quorum.holds(10).value());
  EXPECT_TRUE(quorum.check_reachable().error().message.starts_with(kTooFewReplicas));
  quorum.report(kHistory, false, 11, true);
  EXPECT_TRUE(quorum.holds(11).value());
}

TEST_F(QuorumTest, AReportFromAnotherTermMeansNothing) {
  quorum.enter({kHistory, true}, 20);
  quorum.report(kHistory, false, 20, true);
  quorum.report(kHistory + 1, true, 20, true);
  EXPECT_TRUE(is_unknown(11));
}

TEST_F(QuorumTest, AReplacedWriteIsNeverConfirmed) {
  quorum.discard(15);
  quorum.report(kHistory, false, 20, true);
  EXPECT_TRUE(quorum.holds(10).value());
  EXPECT_TRUE(is_unknown(11));
  EXPECT_TRUE(is_unknown(15));
  EXPECT_TRUE(quorum.holds(16).value());
}

TEST_F(QuorumTest, AChangeOfRolePassesOnlyAfterConfirmedWrites) {
  quorum.pass(12);
  EXPECT_EQ(quorum.last_confirmed(), 10);
  quorum.pass(11);
  EXPECT_EQ(quorum.last_confirmed(), 11);
}

TEST_F(QuorumTest, APromotedReplicaThatWasTheOneNeededShowsWhatItHad) {
  quorum.enter({kHistory, true, true}, 10);
  quorum.enter({kHistory + 1}, 30);
  EXPECT_TRUE(quorum.holds(30).value());
  EXPECT_TRUE(is_unknown(31));
}

}  // namespace
}  // namespace oneseek::storage
