#include "tests/simulation/cluster/cluster_run.h"

#include <fmt/format.h>

#include "tests/simulation/cluster/cluster.h"

namespace oneseek::simulation::cluster {
namespace {

/// Each storm has its own mixture, and leaves some failures out: all of them at once would keep the
/// cluster from ever getting anywhere.
std::vector<Action> draw_storm(storage::Random& random) {
  struct Weight {
    Action action;
    uint64_t least;
    uint64_t most;
  };
  constexpr Weight kWeights[] = {
      {Action::write, 20, 80},      {Action::read, 10, 40},      {Action::restore, 0, 1},
      {Action::sync, 2, 20},        {Action::maintain, 2, 30},   {Action::compact, 0, 2},
      {Action::start, 5, 40},       {Action::connect, 10, 40},   {Action::move_bytes, 20, 150},
      {Action::catch_up, 0, 60},    {Action::stall, 0, 2},       {Action::fail_over, 0, 8},
      {Action::reconfigure, 3, 30}, {Action::pass_time, 1, 12},  {Action::crash, 0, 4},
      {Action::doom, 0, 6},         {Action::fail_disk, 0, 4},   {Action::mend_disk, 1, 4},
      {Action::cut_link, 0, 4},     {Action::garble_link, 0, 2}, {Action::isolate, 0, 4},
      {Action::wipe, 0, 1}};
  std::vector<Action> mixture;
  for (const auto& [action, least, most] : kWeights) {
    if (least == 0 && random.next() % 4 == 0) continue;
    mixture.insert(mixture.end(), least + random.next() % (most - least + 1), action);
  }
  return mixture;
}

}  // namespace

void ClusterRun::add(const ClusterRun& other) {
  for (const auto count : {&ClusterRun::kills, &ClusterRun::power_cuts, &ClusterRun::disk_failures,
                           &ClusterRun::link_failures, &ClusterRun::wipes, &ClusterRun::promotions,
                           &ClusterRun::lossy_promotions, &ClusterRun::copies,
                           &ClusterRun::resumptions, &ClusterRun::restores, &ClusterRun::evictions,
                           &ClusterRun::acknowledged_writes, &ClusterRun::actions}) {
    this->*count += other.*count;
  }
  if (fault.empty()) fault = other.fault;
}

std::string ClusterRun::describe() const {
  return fmt::format(
      "{} failures ({} kills, {} of them with the folder emptied, {} power cuts, {} of disks, "
      "{} of links), {} promotions ({} lost writes that they were free to), {} copies, "
      "{} resumptions, {} restores, {} evictions, {} acknowledged writes",
      failures(), kills, wipes, power_cuts, disk_failures, link_failures, promotions,
      lossy_promotions, copies, resumptions, restores, evictions, acknowledged_writes);
}

ClusterRun run_cluster(uint64_t seed) {
  constexpr int kStorms = 4;
  constexpr std::array<uint64_t, 4> kBacklogsBytes{0, 40'000, 200'000, 1'000'000};
  storage::SeededRandom random(seed << 16);
  const auto below = [&](uint64_t bound) { return random.next() % bound; };
  const size_t min_replicas = seed % Cluster::kNodes;
  Cluster cluster({.seed = seed,
                   .min_replicas = min_replicas,
                   .sync = min_replicas == 0 && seed % 2 == 0 ? storage::SyncMode::everysec
                                                              : storage::SyncMode::always,
                   .backlog_bytes = kBacklogsBytes[below(kBacklogsBytes.size())],
                   // Seldom, since it takes megabytes of data.
                   .evicts = seed % 41 == 0});
  const auto goes_on = [&] { return cluster.run().fault.empty(); };
  for (int storm = 0; storm < kStorms && goes_on(); ++storm) {
    const std::vector<Action> mixture = draw_storm(random);
    for (uint64_t left = below(1500); left > 0 && goes_on(); --left) {
      cluster.act(mixture[below(mixture.size())]);
    }
    if (goes_on()) cluster.heal();
  }
  return cluster.run();
}

}  // namespace oneseek::simulation::cluster
