#include <gtest/gtest.h>

#include "tests/simulation/random_run.h"
#include "tests/simulation/simulation.h"
#include "tests/simulation/stride.h"

namespace oneseek::simulation {
namespace {

using storage::SyncMode;
using Outage = SimulatedDisk::Outage;

/// Every kind of action, with enough batches between them to fill memory tables.
const std::vector<Action>& swept_workload() {
  using enum Action;
  // clang-format off
  static const std::vector<Action> actions{
      write, wait, batch, read, wait, batch, batch, write, read, sync,
      batch, batch, batch, wait, create_snapshot,
      batch, abandoned_batch, write, wait,
      batch, batch, batch, batch, batch, wait, maintain, sync,
      pass_time, pass_time, maintain, maintain, push_snapshot,
      clear_database, write, swap_databases, write, read, compact,
      batch, wait, roll_back_snapshot,
      batch, restore,
      write, wait, jump_clock,
      batch, clear, sync,
      create_snapshot, push_snapshot, delete_snapshot, batch, wait};
  // clang-format on
  return actions;
}

Outage death_after(uint64_t steps) {
  return {.after_steps = steps, .steps = SimulatedDisk::kForEver, .death = true};
}

class SweepTest : public testing::TestWithParam<SyncMode> {
 protected:
  std::unique_ptr<Simulation> new_simulation() {
    return std::make_unique<Simulation>(Simulation::Setup{.luck = ++runs_, .sync = GetParam()});
  }

  /// From the creation of the store until the outage has struck and `more` actions have followed.
  /// Returns whether the store started.
  static bool work_into(Simulation& simulation, const Outage& outage, size_t more = 0) {
    simulation.disk().schedule(outage);
    if (!simulation.start()) return false;
    for (const Action action : swept_workload()) {
      if (simulation.disk().struck() && more-- == 0) break;
      simulation.act(action);
    }
    return true;
  }

  uint64_t count_steps() {
    const auto simulation = new_simulation();
    work_into(*simulation, {});
    EXPECT_EQ(simulation->fault(), "");
    EXPECT_GE(simulation->stats().flushes, 4);
    EXPECT_GE(simulation->stats().merges, 1);
    return simulation->disk().steps();
  }

  /// Checks what the crash left, and that the store then takes writes that last.
  static std::string fault_after(Simulation& simulation, Crash how) {
    simulation.crash(how);
    if (simulation.start()) simulation.act(Action::write);
    return simulation.fault();
  }

 private:
  uint64_t runs_ = 0;
};

TEST_P(SweepTest, ACrashAtAnyStepKeepsEveryPromise) {
  for (uint64_t step = 0, steps = count_steps(); step <= steps; step += kStride) {
    for (const Crash how : {Crash::kill, Crash::power_cut, Crash::power_cut}) {
      const auto simulation = new_simulation();
      work_into(*simulation, death_after(step));
      simulation->crash(how);
      // What a start has shown after a kill, a power cut must not take back.
      if (how == Crash::kill) simulation->start();
      ASSERT_EQ(fault_after(*simulation, Crash::power_cut), "") << "at step " << step;
    }
  }
}

TEST_P(SweepTest, AFailureAtAnyStepKeepsEveryPromiseAndPasses) {
  for (uint64_t step = 0, steps = count_steps(); step <= steps; step += kStride) {
    for (const Outage& outage : {Outage{step, 1, ErrorCode::io},
                                 Outage{step, SimulatedDisk::kForEver, ErrorCode::disk_full}}) {
      const auto simulation = new_simulation();
      if (work_into(*simulation, outage, 3)) simulation->heal();
      const Crash how = step % 2 == 0 ? Crash::power_cut : Crash::power_cut_after_shutdown;
      ASSERT_EQ(fault_after(*simulation, how), "") << "at step " << step;
    }
  }
}

TEST_P(SweepTest, ACrashRightAfterAFailureAtAnyStepKeepsEveryPromise) {
  for (uint64_t step = 0, steps = count_steps(); step <= steps; step += kStride) {
    const auto simulation = new_simulation();
    work_into(*simulation, {step, 1});
    if (step % 3 != 0) {
      simulation->crash(Crash::kill);
      simulation->start();
    }
    ASSERT_EQ(fault_after(*simulation, Crash::power_cut), "") << "at step " << step;
  }
}

TEST_P(SweepTest, RecoveryMayCrashOrFailAtAnyStep) {
  const uint64_t steps = count_steps();
  for (uint64_t first = 1; first <= 8; ++first) {
    for (const bool dies : {true, false}) {
      for (uint64_t step = 0;; step += kStride) {
        const auto simulation = new_simulation();
        work_into(*simulation, death_after(first * steps / 9));
        simulation->crash(first % 2 == 0 ? Crash::kill : Crash::power_cut);
        simulation->disk().schedule(dies ? death_after(step) : Outage{step, 1});
        // Recovery ends with the checkpoint that the first step of maintenance takes.
        if (simulation->start()) simulation->act(Action::maintain);
        const bool struck = simulation->disk().struck();
        ASSERT_EQ(fault_after(*simulation, Crash::power_cut), "")
            << "at step " << step << " of recovery " << first;
        if (!struck) break;
      }
    }
  }
}

TEST_P(SweepTest, AShutdownSyncsWhatWasNotSyncedYet) {
  for (int run = 0; run < 10; ++run) {
    const auto simulation = new_simulation();
    work_into(*simulation, {});
    ASSERT_EQ(fault_after(*simulation, Crash::power_cut_after_shutdown), "");
  }
}

INSTANTIATE_TEST_SUITE_P(Sync, SweepTest, testing::Values(SyncMode::always, SyncMode::everysec),
                         [](const auto& mode) {
                           return mode.param == SyncMode::always ? "always" : "everysec";
                         });

TEST(CatalogSweep, APushMayCrashAtAnyStepAfterADeletionThatIsInDoubt) {
  constexpr uint64_t kRunsPerStep = 30;
  bool died = true;
  for (uint64_t run = 0; died; ++run) {
    Simulation simulation({.seed = 1 + run % 3, .luck = run, .keys = kDatabases});
    simulation.start();
    simulation.act(Action::push_snapshot);
    // The deletion's rename can be neither synced nor taken back.
    simulation.disk().schedule({.after_steps = 1, .steps = 2});
    simulation.act(Action::delete_snapshot);
    simulation.disk().schedule(death_after(run / kRunsPerStep));
    simulation.act(Action::push_snapshot);
    died = simulation.disk().struck();
    simulation.crash(Crash::power_cut);
    simulation.start();
    ASSERT_EQ(simulation.fault(), "") << "at step " << run / kRunsPerStep;
  }
}

// The other workloads overwrite so much that their merges take in every run.
TEST(MergeSweep, DeletedKeysStayDeletedThroughAPartialMergeThatCrashesAtAnyStep) {
  constexpr size_t kOldKeys = 200;
  SimulatedStore prepared;
  ASSERT_TRUE(prepared.open());
  for (size_t i = 0; i < kOldKeys; ++i)
    ASSERT_TRUE(prepared.put(key_named(i), std::string(900, 'v')));
  ASSERT_TRUE(prepared.engine->compact());
  // Each start turns the log into a small run above the large one.
  size_t deleted = 0;
  while (prepared.engine->stats().runs <= 8) {
    ASSERT_TRUE(prepared.erase(key_named(deleted++)));
    prepared.close();
    ASSERT_TRUE(prepared.open() && prepared.engine->maintain());
  }

  bool died = true;
  for (uint64_t step = 0; died; ++step) {
    SimulatedStore store(1, prepared.disk.image(), step);
    ASSERT_TRUE(store.open() && store.engine->maintain());
    store.disk.schedule(death_after(step));
    (void)store.engine->maintain();
    died = store.disk.struck();
    store.kill();
    store.disk.cut_power();
    ASSERT_TRUE(store.open());
    ASSERT_EQ(store.engine->read().count().value(), kOldKeys - deleted) << "at step " << step;
    const uint64_t runs = store.engine->stats().runs;
    EXPECT_TRUE(died || (runs > 1 && runs <= 8)) << "some runs are merged, but not all";
  }
}

TEST(RandomSimulation, KeepsEveryPromise) {
  for (uint64_t seed = 1; seed <= 40; seed += kStride) {
    EXPECT_EQ(run_randomly(seed).fault, "") << "replay it with: oneseek_simulate 1 " << seed;
  }
}

TEST(RandomSimulation, FollowsFromItsSeed) {
  const auto files_left = [] {
    Simulation simulation({.seed = 5});
    simulation.start();
    for (const Action action : swept_workload()) simulation.act(action);
    simulation.act(Action::batch);
    simulation.crash(Crash::power_cut);
    return simulation.disk().image();
  };
  EXPECT_TRUE(files_left() == files_left());
}

}  // namespace
}  // namespace oneseek::simulation
