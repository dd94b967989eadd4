// Snapshot files outside the catalog, whose own syncs would cover for any that these lack.

#include <gtest/gtest.h>

#include "storage/snapshot/snapshot_builder.h"
#include "storage/system/invariant.h"
#include "tests/simulation/simulated_store.h"

namespace oneseek::simulation {
namespace {

constexpr const char* kOutputPath = "/out/snapshot";

/// Cuts the power at each step of `write`, which replaces the output with a snapshot of "key".
void expect_old_file_or_whole_new_one(const std::function<Result<>(SimulatedStore&)>& write) {
  for (uint64_t run = 0, successes = 0; successes < 10; ++run) {
    SimulatedStore store(1, {{kOutputPath, "old"}}, run);
    ASSERT_TRUE(store.open() && store.put("key", "value"));
    store.disk.schedule({.after_steps = run / 3, .steps = SimulatedDisk::kForEver, .death = true});
    const bool written = write(store).has_value();
    successes += written ? 1 : 0;
    store.kill();
    store.disk.cut_power();

    if (!written && store.disk.image().at(kOutputPath) == "old") continue;
    const auto snapshot = storage::Snapshot::open(kOutputPath, store.disk);
    ASSERT_TRUE(snapshot && (*snapshot)->verify()) << "at step " << run / 3;
    EXPECT_TRUE((*snapshot)->read().contains("key").value());
  }
}

TEST(SnapshotFile, FromAStoreSurvivesAPowerCutAtAnyStep) {
  expect_old_file_or_whole_new_one(
      [](SimulatedStore& store) { return store.engine->write_snapshot(kOutputPath); });
}

TEST(SnapshotFile, FromABuildSurvivesAPowerCutAtAnyStep) {
  for (const auto bits : {std::optional<unsigned>(), std::optional(8U)}) {
    expect_old_file_or_whole_new_one([&](SimulatedStore& store) -> Result<> {
      const auto builder = storage::SnapshotBuilder::create({.path = kOutputPath,
                                                             .fingerprint_bits = bits,
                                                             .files = &store.disk,
                                                             .random = &store.random});
      ONESEEK_TRY(builder);
      ONESEEK_TRY((*builder)->add("key", "value"));
      return (*builder)->finish().map([](uint64_t /*keys*/) {});
    });
  }
}

}  // namespace
}  // namespace oneseek::simulation
