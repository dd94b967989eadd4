#include <gtest/gtest.h>

#include "tests/simulation/cluster/cluster_run.h"
#include "tests/simulation/stride.h"

namespace oneseek::simulation::cluster {
namespace {

TEST(ClusterSimulation, KeepsEveryPromise) {
  ClusterRun total;
  // It starts at a seed that evicts.
  for (uint64_t seed = 41; seed < 81; seed += kStride) {
    const ClusterRun run = run_cluster(seed);
    EXPECT_EQ(run.fault, "") << "replay it with: oneseek_simulate --replicas 1 " << seed;
    total.add(run);
  }
  for (const uint64_t count :
       {total.kills, total.power_cuts, total.disk_failures, total.link_failures, total.promotions,
        total.copies, total.resumptions, total.evictions, total.acknowledged_writes}) {
    EXPECT_GT(count, 0) << total.describe();
  }
}

TEST(ClusterSimulation, FollowsFromItsSeed) {
  EXPECT_TRUE(run_cluster(4) == run_cluster(4));
}

}  // namespace
}  // namespace oneseek::simulation::cluster
