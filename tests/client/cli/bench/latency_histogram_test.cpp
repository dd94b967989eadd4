#include "client/cli/bench/latency_histogram.h"

#include <gmock/gmock.h>

namespace oneseek::cli {
namespace {

TEST(LatencyHistogram, QuantilesAreWithinOnePercentAndNeverTooLow) {
  LatencyHistogram histogram;
  EXPECT_EQ(histogram.quantile_ns(0.5), 0);
  for (uint64_t us = 1; us <= 10'000; ++us) histogram.add(us * 1000);
  for (const double share : {0.0001, 0.5, 0.99, 0.999, 1.0}) {
    const double ratio = static_cast<double>(histogram.quantile_ns(share)) / (share * 1e7);
    EXPECT_THAT(ratio, testing::AllOf(testing::Ge(1), testing::Le(1.01))) << share;
  }
  histogram.add(UINT64_MAX);
  EXPECT_EQ(histogram.quantile_ns(1), UINT64_MAX);
}

}  // namespace
}  // namespace oneseek::cli
