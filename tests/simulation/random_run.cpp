#include "tests/simulation/random_run.h"

#include "tests/simulation/simulation.h"

namespace oneseek::simulation {
namespace {

constexpr int kLivesOfAStore = 25;

/// Each run has its own mixture, and leaves some actions out: a clear or a restore now and then
/// would keep every store shallow.
std::vector<Action> draw_mixture(storage::Random& random) {
  constexpr std::pair<Action, uint64_t> kGreatestWeights[] = {{Action::write, 30},
                                                              {Action::batch, 60},
                                                              {Action::abandoned_batch, 4},
                                                              {Action::clear, 1},
                                                              {Action::clear_database, 3},
                                                              {Action::swap_databases, 3},
                                                              {Action::read, 20},
                                                              {Action::wait, 40},
                                                              {Action::sync, 6},
                                                              {Action::pass_time, 8},
                                                              {Action::jump_clock, 3},
                                                              {Action::maintain, 20},
                                                              {Action::compact, 1},
                                                              {Action::create_snapshot, 2},
                                                              {Action::push_snapshot, 2},
                                                              {Action::roll_back_snapshot, 2},
                                                              {Action::delete_snapshot, 1},
                                                              {Action::restore, 2}};
  std::vector<Action> mixture{Action::batch, Action::wait};
  for (const auto& [action, weight] : kGreatestWeights) {
    mixture.insert(mixture.end(), random.next() % (weight + 1), action);
  }
  return mixture;
}

}  // namespace

RandomRun run_randomly(uint64_t seed) {
  storage::SeededRandom random(seed << 16);
  const auto below = [&](uint64_t bound) { return random.next() % bound; };
  Simulation simulation(
      {.seed = seed,
       .sync = seed % 2 == 0 ? storage::SyncMode::always : storage::SyncMode::everysec,
       .digest_bits = below(4) == 0 ? 4U : 61U,
       .keys = size_t{10} << below(6)});
  SimulatedDisk& disk = simulation.disk();
  const std::vector<Action> mixture = draw_mixture(random);
  RandomRun run;
  const auto work = [&](uint64_t actions) {
    for (; actions > 0 && !disk.dead() && simulation.fault().empty(); --actions, ++run.actions) {
      simulation.act(mixture[below(mixture.size())]);
    }
  };
  const auto schedule_death = [&](uint64_t steps) {
    disk.schedule({.after_steps = below(steps), .steps = SimulatedDisk::kForEver, .death = true});
  };

  for (int life = 0; life < kLivesOfAStore && simulation.fault().empty(); ++life, ++run.crashes) {
    const uint64_t fate = below(8);
    if (fate < 4) schedule_death(fate == 0 ? 60 : 200);
    if (fate == 4 || fate == 5) {
      disk.schedule({.after_steps = below(150),
                     .steps = 1 + below(2) * below(20),
                     .code = fate == 4 ? ErrorCode::io : ErrorCode::disk_full});
    }
    if (fate == 6) simulation.limit_disk(disk.used_bytes() + below(100'000));
    if (simulation.start()) {
      work(below(100));
      if (fate >= 4 && below(2) == 0 && simulation.fault().empty()) {
        if (fate == 6 || disk.struck()) ++run.outages;
        simulation.heal();
        schedule_death(50);
        work(below(20));
      }
    }
    simulation.crash(below(2) == 0 ? Crash::kill : Crash::power_cut);
  }
  if (simulation.fault().empty()) simulation.start();
  run.fault = simulation.fault();
  return run;
}

}  // namespace oneseek::simulation
