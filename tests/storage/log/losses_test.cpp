#include "storage/log/losses.h"

#include <gmock/gmock.h>

namespace oneseek::storage {
namespace {

TEST(Losses, StayBoundedAndNeverVouchForALostWrite) {
  constexpr Ticket kFailures = 1000;
  Losses losses;
  // Each even ticket is lost.
  for (Ticket lost = 2; lost <= 2 * kFailures; lost += 2) {
    losses.add(lost - 1, lost, {ErrorCode::io, "failure of " + std::to_string(lost)});
  }
  EXPECT_EQ(losses.ranges(), Losses::kMaxRanges);
  for (Ticket lost = 2; lost <= 2 * kFailures; lost += 2) ASSERT_FALSE(losses.check(lost)) << lost;
  EXPECT_TRUE(losses.check(1));
  EXPECT_TRUE(losses.check(2 * kFailures - 1));
  EXPECT_EQ(losses.check(2 * kFailures).error().message, "failure of 2000");
  EXPECT_THAT(losses.check(3).error().message, testing::HasSubstr("outcome is unknown"));
}

}  // namespace
}  // namespace oneseek::storage
