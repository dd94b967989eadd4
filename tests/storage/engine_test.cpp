#include <gmock/gmock.h>

#include <filesystem>
#include <fstream>
#include <future>
#include <set>
#include <thread>

#include "tests/storage/engine_fixture.h"

namespace oneseek::storage {
namespace {

using EngineTest = EngineFixture;
using If = PutOptions::If;

TEST_F(EngineTest, ConditionsDecideAPut) {
  EXPECT_FALSE(put("k", "a", {.condition = If::present}));
  EXPECT_FALSE(put("k", "a", {.condition = If::equal, .expected = ""}));
  EXPECT_TRUE(put("k", "a", {.condition = If::absent}));
  EXPECT_FALSE(put("k", "b", {.condition = If::absent}));
  EXPECT_FALSE(put("k", "b", {.condition = If::equal, .expected = "x"}));
  EXPECT_TRUE(put("k", "b", {.condition = If::equal, .expected = "a"}));
  EXPECT_EQ(get("k"), "b");
}

TEST_F(EngineTest, IncrementRefusesOverflowAndText) {
  const auto increment = [&](int64_t by) {
    return transact([&](Transaction& t) { return t.increment("n", by); });
  };
  EXPECT_EQ(must(increment(INT64_MAX)), INT64_MAX);
  EXPECT_EQ(increment(1).error().code, ErrorCode::overflow);
  EXPECT_EQ(get("n"), "9223372036854775807");
  for (const char* text : {"", "1.0", " 1", "+1", "01", "-0", "9223372036854775808"}) {
    put("n", text);
    EXPECT_EQ(increment(1).error().code, ErrorCode::not_an_integer) << text;
  }
}

TEST_F(EngineTest, InputPastALimitIsRefused) {
  Transaction transaction = engine->begin();
  const std::string huge(kMaxValueBytes + 1, 'x');
  EXPECT_THAT(transaction.put("k", huge).error().message, testing::HasSubstr("64 MiB"));
  EXPECT_THAT(transaction.put(huge.substr(0, kMaxKeyBytes + 1), "").error().message,
              testing::HasSubstr("64 KiB"));
  const std::string_view largest(huge.data(), kMaxValueBytes);
  for (const char* key : {"a", "b", "c"}) must(transaction.put(key, largest));
  EXPECT_THAT(transaction.put("d", largest).error().message, testing::HasSubstr("256 MiB"));
}

TEST_F(EngineTest, OnlyOneEngineOpensAFolder) {
  EXPECT_EQ(Engine::open(options).error().code, ErrorCode::unavailable);
}

TEST_F(EngineTest, ReadOfAnUnsyncedWriteCarriesItsTicket) {
  options.sync = SyncMode::always;
  reopen();
  put("old", "v");
  must(engine->sync());
  put("new", "v");
  Reader reader = engine->read();
  must(reader.get("old"));
  EXPECT_TRUE(must(engine->durable(reader.take_ticket())));
  must(reader.get("new"));
  const Ticket ticket = reader.take_ticket();
  EXPECT_FALSE(must(engine->durable(ticket)));
  must(engine->wait(ticket));
  EXPECT_TRUE(must(engine->durable(ticket)));
}

TEST_F(EngineTest, ManyWritesShareOneSync) {
  for (int i = 0; i < 100; ++i) put(std::to_string(i), "v");
  must(engine->sync());
  EXPECT_EQ(engine->stats().syncs, 1);
}

TEST_F(EngineTest, ReaderKeepsItsInstant) {
  put("k", "before");
  Reader reader = engine->read();
  put("k", "after");
  must(engine->compact());
  EXPECT_EQ(must(reader.get("k"))->value, "before");
}

TEST_F(EngineTest, HolderOfAPassWritesAheadOfALengthyTransaction) {
  put("first", "opens the log");
  WriterGate::Pass pass = engine->try_pass();
  ASSERT_TRUE(pass);
  auto lengthy = std::async(std::launch::async, [&] {
    Transaction transaction = engine->begin_lengthy();
    return engine->backpressure().blocked && must(transaction.contains("k"));
  });
  while (!engine->backpressure().blocked) std::this_thread::yield();
  EXPECT_FALSE(engine->try_pass());
  put("k", "v");
  pass.unlock();
  EXPECT_TRUE(lengthy.get());
  EXPECT_FALSE(engine->backpressure().blocked);
  EXPECT_TRUE(engine->try_pass());
}

TEST_F(EngineTest, LookupAfterAProbeLeavesTheMappingAlone) {
  std::vector<std::string> names;
  for (int i = 0; i < 300; ++i) put(names.emplace_back(std::to_string(i)), std::to_string(-i));
  must(engine->compact());
  for (int i = 300; i < 5000; ++i) names.push_back(std::to_string(i));
  const std::vector<std::string_view> keys(names.begin(), names.end());
  Reader reader = engine->read();
  // A new thread starts out probing.
  ASSERT_TRUE(std::async(std::launch::async, [&] { return reader.cached(keys); }).get());
  for (const auto& entry : std::filesystem::directory_iterator(options.folder)) {
    if (entry.path().extension() != ".table") continue;
    std::fstream(entry.path()) << std::string(entry.file_size(), '\xff');
  }

  std::vector<std::optional<Item>> items(keys.size());
  must(reader.get_many(keys, items));
  for (int i = 0; i < 5000; ++i) {
    ASSERT_EQ(items[i] ? items[i]->value : "absent", i < 300 ? std::to_string(-i) : "absent");
  }
  EXPECT_EQ(engine->read().get("0").error().code, ErrorCode::damaged);
}

TEST_F(EngineTest, WatchNoticesWritesAndExpiries) {
  put("expiring", "v", {.expires_at_ms = clock.now_ms() + 10});
  std::shared_ptr<Watch> absent;
  std::shared_ptr<Watch> expiring;
  must(engine->begin().watch(absent, "absent"));
  must(engine->begin().watch(expiring, "expiring"));
  put("other", "v");
  EXPECT_FALSE(engine->begin().changed(*absent));
  EXPECT_FALSE(engine->begin().changed(*expiring));
  clock.advance(10);
  EXPECT_TRUE(engine->begin().changed(*expiring));
  put("absent", "v");
  erase("absent");
  EXPECT_TRUE(engine->begin().changed(*absent));
}

TEST_F(EngineTest, ScanReturnsEachLastingKeyOnceWhileTheStoreChanges) {
  for (int i = 0; i < 2000; ++i) put("lasting" + std::to_string(i), "v");
  std::multiset<std::string> seen;
  uint64_t cursor = 0;
  int churn = 0;
  do {
    int page = 0;
    cursor = must(engine->read().scan(cursor, Fetch::value, [&](std::string_view key, const Item&) {
      if (key.starts_with("lasting")) seen.emplace(key);
      return ++page < 50;
    }));
    for (int i = 0; i < 20; ++i) put("passing" + std::to_string(++churn), "v");
    for (int i = 0; i < 20; ++i) put("lasting" + std::to_string(random.next() % 2000), "w");
    must(engine->maintain());
  } while (cursor != 0);
  EXPECT_EQ(seen.size(), 2000);
  EXPECT_EQ(std::set(seen.begin(), seen.end()).size(), 2000);
  EXPECT_GT(engine->stats().merges, 0);
}

enum class Death { deleted, deleted_in_tables, expired, undone };

class ScanOfDeadRecords : public EngineFixture, public testing::WithParamInterface<Death> {};

TEST_P(ScanOfDeadRecords, TakesBoundedStepsAndFindsTheLiveKeys) {
  constexpr int kDead = 2000;
  constexpr size_t kMaxRecords = 100;
  const Death death = GetParam();
  options.memory_bytes = death == Death::deleted_in_tables ? 512 << 10 : 4 << 20;
  reopen();
  for (int i = 0; i < kDead; ++i) {
    Transaction transaction = engine->begin();
    must(transaction.put(std::to_string(i), "v", {.expires_at_ms = clock.now_ms() + 10}));
    if (death != Death::undone) (void)transaction.commit();
  }
  if (death == Death::deleted_in_tables) must(engine->compact());
  if (death == Death::expired) clock.advance(10);
  if (death == Death::deleted || death == Death::deleted_in_tables) {
    for (int i = 0; i < kDead; ++i) erase(std::to_string(i));
  }
  for (int i = 0; i < 5; ++i) put("live" + std::to_string(i), "v");

  size_t found = 0;
  size_t steps = 0;
  const auto count = [&](std::string_view /*key*/, const Item& /*item*/) { return ++found > 0; };
  uint64_t cursor = 0;
  do {
    cursor = must(engine->read().scan(cursor, Fetch::size_only, count, kMaxRecords));
    ++steps;
  } while (cursor != 0);
  EXPECT_EQ(found, 5);
  EXPECT_GE(steps, kDead / (kMaxRecords + 1));
}

INSTANTIATE_TEST_SUITE_P(EachDeath, ScanOfDeadRecords,
                         testing::Values(Death::deleted, Death::deleted_in_tables, Death::expired,
                                         Death::undone));

TEST_F(EngineTest, KeyEstimateSurvivesOverwritesAndDeletesInScanOrder) {
  constexpr int kKeys = 60000;
  options.memory_bytes = 4 << 20;
  reopen();
  for (int i = 0; i < 2 * kKeys; ++i) put(std::to_string(i % kKeys), "v");
  EXPECT_NEAR(static_cast<double>(engine->stats().keys_estimate), kKeys, 0.05 * kKeys);

  std::vector<std::string> first_half;
  must(engine->read().scan(0, Fetch::size_only, [&](std::string_view key, const Item&) {
    first_half.emplace_back(key);
    return first_half.size() < kKeys / 2;
  }));
  for (const std::string& key : first_half) erase(key);
  EXPECT_NEAR(static_cast<double>(engine->stats().keys_estimate), 0.5 * kKeys, 0.025 * kKeys);
  settle();
  EXPECT_NEAR(static_cast<double>(engine->stats().keys_estimate), 0.5 * kKeys, 0.025 * kKeys);
}

TEST_F(EngineTest, MemoryAndRunsStayBoundedUnderEndlessWrites) {
  for (int i = 0; i < 12000; ++i) {
    put(std::to_string(i % 5000), std::string(100, 'v'));
    if (i % 500 != 0) continue;
    const Stats stats = engine->stats();
    ASSERT_LE(stats.memory_bytes, options.memory_bytes);
    ASSERT_LE(stats.runs, 32);
  }
  settle();
  EXPECT_LE(engine->stats().runs, 4);
  EXPECT_EQ(must(engine->read().count()), 5000);
}

}  // namespace
}  // namespace oneseek::storage
