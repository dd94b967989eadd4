#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "storage/check/verify.h"
#include "storage/system/invariant.h"
#include "tests/simulation/simulated_store.h"

namespace oneseek::simulation {
namespace {

constexpr uint64_t kLimitBytes = storage::kMinDiskBytes;

class DiskLimitTest : public testing::Test {
 protected:
  void open(storage::WhenFull when_full) {
    store_.options.memory_bytes = 16 << 20;
    store_.options.max_disk_bytes = kLimitBytes;
    store_.options.when_full = when_full;
    (void)store_.disk.peak_bytes();
    ASSERT_TRUE(store_.open());
  }
  void TearDown() override { EXPECT_LE(store_.disk.peak_bytes(), kLimitBytes); }

  /// Writes `keys` numbered keys from `first` on, as one transaction.
  Result<> put_batch(const std::string& prefix, size_t first, size_t keys, size_t value_bytes,
                     int64_t expires_at_ms = storage::kNoExpiry) {
    storage::Transaction transaction = store_.engine->begin();
    transaction.select(database_);
    for (size_t i = first; i < first + keys; ++i) {
      ONESEEK_TRY(transaction.put(prefix + std::to_string(i), std::string(value_bytes, 'v'),
                                  {.expires_at_ms = expires_at_ms}));
    }
    return store_.engine->wait(transaction.commit());
  }

  size_t count_present(const std::string& prefix, size_t keys) {
    storage::Reader reader = store_.engine->read();
    reader.select(database_);
    size_t present = 0;
    for (size_t i = 0; i < keys; ++i)
      present += reader.contains(prefix + std::to_string(i)).value() ? 1 : 0;
    return present;
  }

  /// Returns how many keys of 2,000 bytes were taken.
  size_t fill_until_refused() {
    for (size_t keys = 0;; keys += 10) {
      const Result<> written = put_batch("key", keys, 10, 2000);
      if (written) continue;
      EXPECT_EQ(written.error().code, ErrorCode::disk_full);
      EXPECT_THAT(written.error().message, testing::HasSubstr("--max-disk"));
      return keys;
    }
  }

  SimulatedStore store_;
  storage::Database database_ = 0;
};

TEST_F(DiskLimitTest, AFullStoreRefusesWritesLosesNothingAndResumesAfterDeletions) {
  open(storage::WhenFull::refuse);
  const size_t keys = fill_until_refused();
  EXPECT_GT(keys * 2000, kLimitBytes * 45 / 100);
  store_.kill();
  open(storage::WhenFull::refuse);
  EXPECT_EQ(count_present("key", keys), keys);
  EXPECT_FALSE(put_batch("more", 0, 100, 2000) && put_batch("more", 100, 100, 2000));

  for (size_t i = 0; i < keys / 5; ++i) ASSERT_TRUE(store_.erase("key" + std::to_string(i)));
  store_.idle(1);
  EXPECT_TRUE(store_.engine->health());
  EXPECT_TRUE(put_batch("more", 0, 100, 2000));
  EXPECT_EQ(store_.engine->stats().evictions, 0);
}

TEST_F(DiskLimitTest, OverwritesOfDataThatFitsAreNeverRefused) {
  open(storage::WhenFull::refuse);
  for (size_t batch = 0; batch < 600; ++batch) {
    ASSERT_TRUE(put_batch("key", batch % 170 * 10, 10, 2000)) << batch;
  }
}

TEST_F(DiskLimitTest, FlushingADatabaseMakesRoom) {
  open(storage::WhenFull::refuse);
  fill_until_refused();
  storage::Transaction transaction = store_.engine->begin();
  ASSERT_TRUE(transaction.clear_database());
  (void)transaction.commit();
  store_.idle(1);
  EXPECT_TRUE(put_batch("key", 0, 100, 2000));
}

TEST_F(DiskLimitTest, ATransactionMayTakeOnlyItsShare) {
  open(storage::WhenFull::evict);
  EXPECT_THAT(put_batch("key", 0, 1, kLimitBytes / 32).error().message,
              testing::HasSubstr("1/32 of --max-disk"));
}

TEST_F(DiskLimitTest, EvictionSparesTheKeysThatAreReadInAnyDatabase) {
  constexpr size_t kHotKeys = 400;
  open(storage::WhenFull::evict);
  database_ = 3;
  for (size_t first = 0; first < kHotKeys; first += 100)
    ASSERT_TRUE(put_batch("hot", first, 100, 2000));
  for (size_t batch = 0; batch < 200; ++batch) {
    database_ = 3;
    if (batch % 10 == 0) (void)count_present("hot", kHotKeys);
    database_ = batch % 2 * 7;
    ASSERT_TRUE(put_batch("cold", batch * 50, 50, 2000)) << batch;
  }
  database_ = 3;
  EXPECT_GE(count_present("hot", kHotKeys), kHotKeys * 98 / 100);
  const storage::Stats stats = store_.engine->stats();
  EXPECT_EQ(stats.evictions, kHotKeys + 10'000 - scan_all(store_.engine->read()).value().size());
}

TEST_F(DiskLimitTest, TheLargestWritesMayTakeThePlaceOfTheSmallest) {
  open(storage::WhenFull::evict);
  for (size_t batch = 0; batch < 120; ++batch) ASSERT_TRUE(put_batch("k", batch * 500, 500, 50));
  for (size_t i = 0; i < 60; ++i)
    ASSERT_TRUE(put_batch("large", i, 1, kLimitBytes / 32 - 100)) << i;
}

TEST_F(DiskLimitTest, NothingLiveIsEvictedWhileExpiredKeysCanGo) {
  open(storage::WhenFull::evict);
  ASSERT_TRUE(put_batch("lasting", 0, 100, 2000));
  for (size_t batch = 0; batch < 120; ++batch) {
    ASSERT_TRUE(put_batch("brief", batch * 50, 50, 2000, store_.clock.now_ms() + 1000));
    store_.clock.advance(100);
  }
  EXPECT_EQ(store_.engine->stats().evictions, 0);
}

TEST_F(DiskLimitTest, AnEvictionCountsAsAWriteForAWatch) {
  open(storage::WhenFull::evict);
  ASSERT_TRUE(put_batch("old", 0, 100, 2000));
  std::vector<std::shared_ptr<storage::Watch>> watches(100);
  for (size_t i = 0; i < watches.size(); ++i) {
    ASSERT_TRUE(store_.engine->begin().watch(watches[i], "old" + std::to_string(i)));
  }
  // Only as often as a watched key, so that those do not stand out.
  for (size_t batch = 0; batch < 80; ++batch) {
    ASSERT_TRUE(put_batch("new" + std::to_string(batch) + ":", 0, 50, 2000));
    (void)count_present("new" + std::to_string(batch) + ":", 50);
  }
  size_t evicted = 0;
  for (size_t i = 0; i < watches.size(); ++i) {
    storage::Transaction transaction = store_.engine->begin();
    const bool present = transaction.contains("old" + std::to_string(i)).value();
    EXPECT_EQ(transaction.changed(*watches[i]), !present) << i;
    evicted += present ? 0 : 1;
  }
  EXPECT_GT(evicted, 0);
}

/// A key may be evicted at any time. But it never shows a value older than its last acknowledged
/// one, and once a durable answer has shown it gone, it stays gone.
TEST_F(DiskLimitTest, CrashesAndFailuresDuringEvictionBringNothingBack) {
  constexpr size_t kKeys = 500;
  storage::SeededRandom choices(7);
  std::map<std::string, std::set<std::string>> allowed;  // By key. An absent key is always allowed.
  uint64_t evictions = 0;
  uint64_t version = 0;
  for (int life = 0; life < 160; ++life) {
    open(storage::WhenFull::evict);
    Contents found = scan_all(store_.engine->read()).value();
    for (auto& [key, values] : allowed) {
      const auto seen = found.extract(key);
      const std::string value = seen ? seen.mapped().bytes.substr(0, 20) : "";
      ASSERT_TRUE(!seen || values.contains(value)) << key << " in life " << life;
      values = {value};
    }
    ASSERT_THAT(found, testing::IsEmpty());

    const bool dies = choices.next() % 4 != 0;
    store_.disk.schedule({.after_steps = choices.next() % 600,
                          .steps = dies ? SimulatedDisk::kForEver : 1 + choices.next() % 5,
                          .death = dies});
    for (int after = 0; !store_.disk.dead() && after < 20; after += store_.disk.struck() ? 1 : 0) {
      const std::string key = std::to_string(choices.next() % kKeys);
      std::string value = std::to_string(++version);
      value.resize(24000, ' ');
      allowed[key].insert(value.substr(0, 20));
      if (store_.put(key, value)) allowed[key] = {value.substr(0, 20)};
      if (version % 8 == 0) (void)store_.engine->maintain();

      const std::string probed = std::to_string(choices.next() % kKeys);
      storage::Reader reader = store_.engine->read();
      if (!reader.contains(probed).value() && !store_.disk.struck() &&
          store_.engine->durable(reader.take_ticket()).value_or(false)) {
        allowed[probed].clear();
      }
    }
    evictions += store_.engine->stats().evictions;
    store_.kill();
    if (choices.next() % 2 == 0) store_.disk.cut_power();
  }
  EXPECT_GT(evictions, 250);
  EXPECT_THAT(storage::verify_store(store_.disk, SimulatedStore::kFolder).value().damage,
              testing::IsEmpty());
}

}  // namespace
}  // namespace oneseek::simulation
