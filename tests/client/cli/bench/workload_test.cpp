#include "client/cli/bench/workload.h"

#include <gmock/gmock.h>

namespace oneseek::cli {
namespace {

TEST(Workload, KeysFollowZipfsLaw) {
  constexpr int kDraws = 30'000;
  for (const double zipf : {0.0, 0.5, 0.99, 1.0, 2.0}) {
    Workload workload({.keys = 10, .zipf = zipf});
    std::vector<int> counts(10);
    for (int i = 0; i < kDraws; ++i) ++counts.at(workload.next().key);
    double weights = 0;
    for (int rank = 1; rank <= 10; ++rank) weights += std::pow(rank, -zipf);
    for (int rank = 1; rank <= 10; ++rank) {
      const double expected = kDraws * std::pow(rank, -zipf) / weights;
      EXPECT_NEAR(counts[rank - 1], expected, 4 * std::sqrt(expected)) << zipf << " " << rank;
    }
  }
}

}  // namespace
}  // namespace oneseek::cli
