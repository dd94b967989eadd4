#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "storage/snapshot/snapshot_builder.h"
#include "tests/simulation/simulated_store.h"

namespace oneseek::simulation {
namespace {

using storage::SyncMode;

std::string numbered_key(size_t number) {
  return "key:" + std::to_string(number);
}

struct DiskShape {
  SyncMode sync;
  uint64_t capacity_kib;
  size_t memory_kib;
  size_t value_bytes;
};

void PrintTo(const DiskShape& shape, std::ostream* out) {
  *out << shape.capacity_kib << " KiB of disk and " << shape.memory_kib << " KiB of memory";
}

/// Starts with a store that has filled its disk.
class FullDiskTest : public testing::TestWithParam<DiskShape> {
 protected:
  void SetUp() override {
    store_.options.sync = GetParam().sync;
    store_.options.memory_bytes = GetParam().memory_kib << 10;
    store_.disk.set_capacity(GetParam().capacity_kib << 10);
    ASSERT_TRUE(store_.open());
    store_.idle(1);
    fill();
  }

  /// Writes until a write is refused even after a pause.
  void fill() {
    for (bool paused = false;;) {
      const Result<> written = store_.put(numbered_key(end_), value_);
      if (written) {
        paused = false;
        if (++end_ % 16 == 0) (void)store_.engine->maintain();
        continue;
      }
      ASSERT_EQ(written.error().code, ErrorCode::disk_full) << written.error().message;
      if (std::exchange(paused, true)) return;
      store_.idle(2);
    }
  }

  /// Like a patient client, it tries a refused deletion again a little later.
  void erase_up_to(size_t end) {
    for (; begin_ < end; ++begin_) {
      if (store_.erase(numbered_key(begin_))) continue;
      store_.idle(2);
      const Result<> again = store_.erase(numbered_key(begin_));
      ASSERT_TRUE(again) << "key " << begin_ << " of " << end_ << ": " << again.error().message;
    }
    store_.idle(40);
  }

  void expect_all_keys() {
    storage::Reader reader = store_.engine->read();
    EXPECT_EQ(reader.count().value(), end_ - begin_);
    for (size_t number = begin_; number < end_; ++number) {
      ASSERT_EQ(reader.get(numbered_key(number)).value().value().value, value_);
    }
  }

  SimulatedStore store_;
  const std::string value_ = std::string(GetParam().value_bytes, 'v');
  size_t begin_ = 0;
  size_t end_ = 0;
};

TEST_P(FullDiskTest, RefusesWritesWithTheCauseAndResumesOnceThereIsRoom) {
  EXPECT_GT(end_ * (numbered_key(0).size() + value_.size()), (GetParam().capacity_kib << 10) / 5);
  EXPECT_THAT(store_.put("one", "more").error().message, testing::HasSubstr("is full"));
  EXPECT_EQ(store_.engine->health().error().code, ErrorCode::disk_full);
  expect_all_keys();

  store_.disk.set_capacity(GetParam().capacity_kib << 11);
  store_.idle(1);
  EXPECT_TRUE(store_.engine->health());
  EXPECT_TRUE(store_.put(numbered_key(end_++), value_));
  expect_all_keys();
}

TEST_P(FullDiskTest, DeletingMakesRoomTimeAfterTime) {
  for (int round = 0; round < 3; ++round) {
    const size_t keys = end_ - begin_;
    ASSERT_NO_FATAL_FAILURE(erase_up_to(begin_ + keys / 2));
    fill();
    EXPECT_GT(end_ - begin_, keys * 3 / 4) << "in round " << round;
    expect_all_keys();
  }
}

TEST_P(FullDiskTest, ClearingMakesRoom) {
  {
    storage::Transaction transaction = store_.engine->begin();
    ASSERT_TRUE(transaction.clear() && store_.engine->wait(transaction.commit()));
  }
  store_.idle(2);
  EXPECT_TRUE(store_.put("room", "again"));
}

TEST_P(FullDiskTest, ARestartOnTheFullDiskStillLetsDeletingMakeRoom) {
  store_.kill();
  ASSERT_TRUE(store_.open());
  expect_all_keys();
  ASSERT_NO_FATAL_FAILURE(erase_up_to(end_ / 2));
  EXPECT_TRUE(store_.put(numbered_key(end_++), value_));
  expect_all_keys();
}

class RestoredStoreTest : public FullDiskTest {};

TEST_P(RestoredStoreTest, DeletingMakesRoomThoughASnapshotIsOneTable) {
  store_.disk.set_capacity(GetParam().capacity_kib << 12);
  auto builder = storage::SnapshotBuilder::create(
      {.path = "/store/built", .files = &store_.disk, .random = &store_.random});
  const size_t restored = end_;
  for (size_t number = 0; number < restored; ++number) {
    ASSERT_TRUE(builder.value()->add(numbered_key(number), value_));
  }
  ASSERT_TRUE(builder.value()->finish() && store_.engine->restore("/store/built", false));
  ASSERT_TRUE(store_.disk.remove("/store/built"));
  store_.idle(10);
  EXPECT_EQ(store_.engine->stats().tables.tables, 1) << "no rewriting while there is room";

  // Something else takes the disk, bit by bit.
  const uint64_t used_bytes = store_.disk.used_bytes();
  for (uint64_t tenths = 35; tenths >= 14; --tenths) {
    store_.disk.set_capacity(used_bytes * tenths / 10);
    store_.idle(2);
  }
  fill();
  ASSERT_NO_FATAL_FAILURE(erase_up_to(restored / 2));
  EXPECT_TRUE(store_.put(numbered_key(end_++), value_));
  expect_all_keys();
}

INSTANTIATE_TEST_SUITE_P(Shapes, RestoredStoreTest,
                         testing::Values(DiskShape{SyncMode::everysec, 4096, 64, 1000}));
INSTANTIATE_TEST_SUITE_P(Shapes, FullDiskTest,
                         testing::Values(DiskShape{SyncMode::always, 1024, 64, 300},
                                         DiskShape{SyncMode::everysec, 512, 256, 40},
                                         DiskShape{SyncMode::always, 2048, 128 << 10, 1000},
                                         DiskShape{SyncMode::everysec, 4096, 64, 50'000}));

TEST(NearlyFullDisk, AMergeOfManyRunsNeedsRoomForOnlyAFewTables) {
  SimulatedStore store;
  store.options.memory_bytes = 512 << 10;
  ASSERT_TRUE(store.open());
  size_t keys = 0;
  while (store.engine->stats().runs < 8) {
    for (int i = 0; i < 100; ++i)
      ASSERT_TRUE(store.put(numbered_key(keys++), std::string(900, 'v')));
  }
  const uint64_t full_bytes = store.disk.used_bytes();
  store.disk.set_capacity(full_bytes + (600 << 10));
  for (size_t number = 0; number < keys; number += 5)
    ASSERT_TRUE(store.erase(numbered_key(number)));
  store.idle(60);
  EXPECT_LT(store.disk.used_bytes(), full_bytes * 9 / 10);
  EXPECT_EQ(store.engine->read().count().value(), keys * 4 / 5);
}

/// Starts with about 1 MB of keys, of which all but each tenth expire in an hour.
class ReclaimTest : public testing::TestWithParam<size_t> {
 protected:
  static constexpr size_t kKeys = 2000;
  static constexpr int64_t kHourMs = 3'600'000;

  void SetUp() override {
    store_.options.memory_bytes = GetParam();
    ASSERT_TRUE(store_.open());
    for (size_t number = 0; number < kKeys; ++number) {
      const int64_t expires_at_ms = number % 10 == 0 ? 0 : store_.clock.now_ms() + kHourMs;
      ASSERT_TRUE(store_.put(numbered_key(number), std::string(500, 'v'), expires_at_ms));
    }
    store_.idle(10);
    full_bytes_ = store_.disk.used_bytes();
  }

  void expect_a_tenth_is_left() {
    store_.idle(15);
    EXPECT_EQ(store_.engine->read().count().value(), kKeys / 10);
    EXPECT_LT(store_.disk.used_bytes(), full_bytes_ / 7);
    const uint64_t written_bytes = store_.engine->stats().table_bytes_written;
    store_.idle(120);
    EXPECT_EQ(store_.engine->stats().table_bytes_written, written_bytes) << "merging comes to rest";
  }

  SimulatedStore store_;
  uint64_t full_bytes_ = 0;
};

TEST_P(ReclaimTest, SpaceComesBackAfterDeletes) {
  for (size_t number = 0; number < kKeys; ++number) {
    ASSERT_TRUE(number % 10 == 0 || store_.erase(numbered_key(number)));
  }
  expect_a_tenth_is_left();
}

TEST_P(ReclaimTest, SpaceComesBackAfterExpiries) {
  store_.clock.advance(kHourMs);
  expect_a_tenth_is_left();
}

TEST_P(ReclaimTest, SpaceComesBackAfterExpiriesThatPassedWhileTheStoreWasDown) {
  store_.kill();
  store_.clock.advance(kHourMs);
  ASSERT_TRUE(store_.open());
  expect_a_tenth_is_left();
}

INSTANTIATE_TEST_SUITE_P(MemoryBytes, ReclaimTest, testing::Values(64 << 10, 128 << 20));

}  // namespace
}  // namespace oneseek::simulation
