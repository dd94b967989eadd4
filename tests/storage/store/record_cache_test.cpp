#include "storage/store/record_cache.h"

#include <thread>

#include "storage/base/decimal.h"
#include "tests/storage/engine_fixture.h"

namespace oneseek::storage {
namespace {

class RecordCacheTest : public testing::Test {
 protected:
  static constexpr size_t kSets = 96;

  RecordCacheTest() { must(cache.resize(kSets * RecordCache::kSetBytes)); }

  static std::string slot_of(uint64_t number) {
    return std::string(90 + number % 20, 'v') + std::to_string(number);
  }
  /// As a lookup does. False for a miss.
  bool look_up(uint64_t number) {
    const RecordCache::Key key{1, mix(number)};
    const bool hit = cache.peek(key, room.data()).has_value();
    if (!hit) cache.add(key, slot_of(number));
    EXPECT_EQ(cache.use(key, room.data()), slot_of(number));
    return hit;
  }
  int hits_among(uint64_t first, uint64_t count) {
    int hits = 0;
    for (uint64_t i = first; i < first + count; ++i) hits += look_up(i) ? 1 : 0;
    return hits;
  }

  RecordCache cache{4 * kSets * RecordCache::kSetBytes};
  std::array<char, RecordCache::kMaxSlotBytes> room{};
};

TEST_F(RecordCacheTest, TellsTablesApartAndKeepsAnEmptySlot) {
  cache.add({1, 7}, "one");
  cache.add({2, 7}, "");
  EXPECT_EQ(cache.use({1, 7}, room.data()), "one");
  EXPECT_EQ(cache.use({2, 7}, room.data()), "");
  EXPECT_EQ(cache.use({3, 7}, room.data()), std::nullopt);
}

TEST_F(RecordCacheTest, HotEntriesOutlastAWalkAndLeaveOnceTheyAreCold) {
  for (int round = 0; round < 8; ++round) hits_among(0, 1000);
  hits_among(10'000, 3500);  // More than fit.
  EXPECT_GT(hits_among(0, 1000), 950);
  hits_among(20'000, 50'000);
  EXPECT_EQ(hits_among(0, 1000), 0);
}

TEST_F(RecordCacheTest, AChangeOfSizeLosesOnlyItsShare) {
  hits_among(0, 1000);
  must(cache.resize(kSets * 3 / 2 * RecordCache::kSetBytes));  // Past a power of two.
  EXPECT_NEAR(hits_among(0, 1000), 667, 60);
  hits_among(1000, 1000);
  must(cache.resize(kSets * 9 / 8 * RecordCache::kSetBytes));
  EXPECT_NEAR(hits_among(1000, 1000), 750, 60);
  must(cache.resize(0));
  EXPECT_EQ(cache.peek({1, mix(1000)}, room.data()), std::nullopt);
}

using CachedEngineTest = EngineFixture;

TEST_F(CachedEngineTest, NeverReturnsAValueOlderThanAnAcknowledgedWrite) {
  constexpr size_t kKeys = 200;
  RecordCache cache(16 * RecordCache::kSetBytes);
  options.cache = &cache;
  options.compresses = options.background_threads = true;
  reopen();
  std::array<std::atomic<int64_t>, kKeys> acknowledged{};
  const auto read_until = [&](const std::stop_token& stop) {
    for (size_t i = 0; !stop.stop_requested(); ++i) {
      const std::string key = std::to_string(i % kKeys);
      const int64_t least = acknowledged[i % kKeys];
      Reader reader = engine->read();
      reader.load(std::array<std::string_view, 1>{key});
      const auto item = must(reader.get(key));
      ASSERT_GE(item ? parse_integer(item->value.substr(300)).value() : 0, least) << key;
      std::this_thread::yield();
    }
  };
  {
    const std::jthread one(read_until);
    const std::jthread other(read_until);
    Stats stats;
    for (int64_t version = 1; version < 3000 || stats.cache_loads < kKeys; ++version) {
      const size_t key = version * 7 % kKeys;
      put(std::to_string(key), std::string(300, 'v') + std::to_string(version));
      must(engine->wait(engine->submit()));
      acknowledged[key] = version;
      if (version % 100 == 1) must(cache.resize(version % 17 * RecordCache::kSetBytes));
      if (version % 700 == 0) must(engine->compact());
      cache.report(stats);
    }
  }
  engine.reset();
}

}  // namespace
}  // namespace oneseek::storage
