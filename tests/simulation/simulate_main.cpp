#include <fmt/format.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>
#include <fstream>

#include "storage/base/decimal.h"
#include "tests/simulation/cluster/cluster_run.h"
#include "tests/simulation/random_run.h"
#include "tests/simulation/sample_store.h"

namespace oneseek::simulation {
namespace {

constexpr std::string_view kUsage =
    "usage: oneseek_simulate CRASHES [FIRST_SEED]  run random simulations for that many crashes\n"
    "       oneseek_simulate --replicas FAILURES [FIRST_SEED]\n"
    "                                              the same for a primary and two replicas\n"
    "       oneseek_simulate --sample FOLDER       write the sample stores, as golden files\n";

std::string replay_advice;

void advise_on_signal(int signal) {
  [[maybe_unused]] const auto written =
      write(STDERR_FILENO, replay_advice.data(), replay_advice.size());
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

int simulate(uint64_t crashes, uint64_t first_seed) {
  RandomRun total;
  uint64_t seed = first_seed;
  for (; total.crashes < crashes; ++seed) {
    replay_advice = fmt::format("replay it with: oneseek_simulate 1 {}\n", seed);
    const RandomRun run = run_randomly(seed);
    if (!run.fault.empty()) {
      fmt::print(stderr, "after {} crashes: {}\n{}", run.crashes, run.fault, replay_advice);
      return 1;
    }
    total.crashes += run.crashes;
    total.outages += run.outages;
    total.actions += run.actions;
  }
  fmt::print("seeds {} to {}: {} crashes, {} outages lived through, {} actions, no fault\n",
             first_seed, seed - 1, total.crashes, total.outages, total.actions);
  return 0;
}

int simulate_replicas(uint64_t failures, uint64_t first_seed) {
  std::array<cluster::ClusterRun, 3> by_min_replicas;
  uint64_t seed = first_seed;
  for (uint64_t done = 0; done < failures; ++seed) {
    replay_advice = fmt::format("replay it with: oneseek_simulate --replicas 1 {}\n", seed);
    const cluster::ClusterRun run = cluster::run_cluster(seed);
    if (!run.fault.empty()) {
      fmt::print(stderr, "{}\n{}", run.fault, replay_advice);
      return 1;
    }
    by_min_replicas[seed % by_min_replicas.size()].add(run);
    done += run.failures();
  }
  cluster::ClusterRun total;
  for (size_t needed = 0; needed < by_min_replicas.size(); ++needed) {
    fmt::print("--min-replicas {}: {}\n", needed, by_min_replicas[needed].describe());
    total.add(by_min_replicas[needed]);
  }
  fmt::print("seeds {} to {}: {}, no fault\n", first_seed, seed - 1, total.describe());
  return 0;
}

bool save_store(const DiskImage& image, const std::filesystem::path& folder) {
  for (const auto& [path, bytes] : image) {
    const auto copy =
        folder / std::filesystem::path(path).lexically_relative(SimulatedStore::kFolder);
    std::filesystem::create_directories(copy.parent_path());
    if (!(std::ofstream(copy, std::ios::binary) << bytes << std::flush)) {
      fmt::print(stderr, "cannot write {}\n", copy.string());
      return false;
    }
  }
  return true;
}

bool save_samples(const std::filesystem::path& folder) {
  return save_store(make_sample_store(), folder / "small") &&
         save_store(make_merging_store(), folder / "merging") &&
         save_store(make_cleared_store(), folder / "cleared");
}

}  // namespace
}  // namespace oneseek::simulation

int main(int count, char** words) {
  using namespace oneseek;
  if (count == 3 && words[1] == std::string_view("--sample")) {
    return simulation::save_samples(words[2]) ? 0 : 1;
  }
  const bool replicas = count > 1 && words[1] == std::string_view("--replicas");
  const int first = replicas ? 2 : 1;
  const int64_t length = storage::parse_integer(count > first ? words[first] : "").value_or(0);
  const int64_t seed =
      storage::parse_integer(count > first + 1 ? words[first + 1] : "1").value_or(-1);
  if (count > first + 2 || length < 1 || seed < 0) {
    fmt::print(stderr, "{}", simulation::kUsage);
    return 2;
  }
  std::signal(SIGABRT, simulation::advise_on_signal);
  std::signal(SIGSEGV, simulation::advise_on_signal);
  return replicas ? simulation::simulate_replicas(length, seed)
                  : simulation::simulate(length, seed);
}
