// Transactions change collections of every type, with tiny pages, until the disk dies at a random
// step. The store must then hold what some transaction left, and none before the last promised one.

#include <gtest/gtest.h>

#include <algorithm>

#include "tests/simulation/collection_workload.h"
#include "tests/simulation/simulated_store.h"

namespace oneseek::simulation {
namespace {

class CollectionsCrashTest : public testing::TestWithParam<storage::SyncMode> {
 protected:
  uint64_t below(uint64_t bound) { return choices_.next() % bound; }

  void transact() {
    Keys keys = history_.back();
    storage::Transaction transaction = store_.engine->begin();
    for (uint64_t left = 1 + below(3); left > 0; --left) {
      if (const Result<> changed = workload_.change(transaction, keys); !changed) {
        EXPECT_TRUE(store_.disk.dead()) << changed.error().message;
        return;
      }
    }
    if (below(10) == 0) return;
    const storage::Ticket ticket = transaction.commit();
    history_.push_back(std::move(keys));
    // One that changed nothing has a ticket that says nothing of the writes before it.
    if (below(2) == 0 && history_.back() != history_.end()[-2] && store_.engine->wait(ticket)) {
      acknowledged_ = history_.size() - 1;
      if (GetParam() == storage::SyncMode::always) synced_ = acknowledged_;
    }
  }

  void work_until_death() {
    store_.disk.schedule(
        {.after_steps = below(250), .steps = SimulatedDisk::kForEver, .death = true});
    while (!store_.disk.dead() && !HasFailure()) {
      transact();
      const uint64_t choice = below(24);
      if (choice < 8) (void)store_.engine->maintain();
      if (choice == 8) (void)store_.engine->compact();
      if (choice == 9) store_.clock.advance(6000);
      if (choice == 10 && store_.engine->sync() && !store_.disk.dead()) synced_ = acknowledged_;
    }
  }

  SimulatedStore store_;
  storage::SeededRandom choices_{11};
  CollectionWorkload workload_{choices_};
  std::vector<Keys> history_{Keys()};
  // Places in `history_`.
  size_t acknowledged_ = 0;
  size_t synced_ = 0;
};

TEST_P(CollectionsCrashTest, NoCrashLeavesOneHalfChangedOrUndoesAnAcknowledgedChange) {
  store_.options.sync = GetParam();
  store_.options.page_bytes = 64;
  ASSERT_TRUE(store_.open());
  for (int life = 0; life < 120 && !HasFailure(); ++life) {
    work_until_death();
    store_.kill();
    const bool power_cut = below(2) == 0;
    if (power_cut) store_.disk.cut_power();
    ASSERT_TRUE(store_.open());

    storage::Reader reader = store_.engine->read();
    Result<Keys> found = observe_all(reader);
    ASSERT_TRUE(found) << found.error().message;
    const auto allowed = std::span(history_).subspan(power_cut ? synced_ : acknowledged_);
    ASSERT_TRUE(std::ranges::find(allowed, *found) != allowed.end()) << "in life " << life;
    history_ = {std::move(*found)};
    acknowledged_ = synced_ = 0;
  }
  EXPECT_EQ(workload_.types_changed(), CollectionWorkload::kTypes.size());

  // Whatever the crashes have orphaned is found in the end.
  for (const auto& [key, model] : history_.back()) ASSERT_TRUE(store_.erase(key));
  ASSERT_TRUE(store_.engine->compact());
  EXPECT_EQ(store_.engine->stats().tables.records, 0);
}

INSTANTIATE_TEST_SUITE_P(EachMode, CollectionsCrashTest,
                         testing::Values(storage::SyncMode::always, storage::SyncMode::everysec));

}  // namespace
}  // namespace oneseek::simulation
