#include <fmt/format.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>
#include <fstream>

#include "storage/base/decimal.h"
#include "tests/simulation/random_run.h"
#include "tests/simulation/sample_store.h"

namespace oneseek::simulation {
namespace {

constexpr std::string_view kUsage =
    "usage: oneseek_simulate CRASHES [FIRST_SEED]  run random simulations for that many crashes\n"
    "       oneseek_simulate --sample FOLDER       write the sample stores, as golden files\n";

std::string replay_advice;

void advise_on_signal(int signal) {
  [[maybe_unused]] const auto written =
      write(STDERR_FILENO, replay_advice.data(), replay_advice.size());
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

int simulate(uint64_t crashes, uint64_t first_seed) {
  std::signal(SIGABRT, advise_on_signal);
  std::signal(SIGSEGV, advise_on_signal);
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
  const int64_t crashes = storage::parse_integer(count > 1 ? words[1] : "").value_or(0);
  const int64_t seed = storage::parse_integer(count > 2 ? words[2] : "1").value_or(-1);
  if (count > 3 || crashes < 1 || seed < 0) {
    fmt::print(stderr, "{}", simulation::kUsage);
    return 2;
  }
  return simulation::simulate(crashes, seed);
}
