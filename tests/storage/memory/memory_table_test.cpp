#include "storage/memory/memory_table.h"

#include <gtest/gtest.h>

#include <cmath>
#include <numeric>
#include <thread>

namespace oneseek::storage {
namespace {

class MemoryTableTest : public testing::Test {
 protected:
  void put(const std::string& key, const std::string& value = "") {
    table.add(hasher(key), ++last, {.key = key, .value = value});
  }
  std::string at(const std::string& key, Ticket horizon) {
    const Entry* entry = table.find(hasher(key), horizon);
    return entry != nullptr && entry->record().live(0) ? std::string(entry->record().value) : "-";
  }

  SeededRandom random{1};
  KeyHasher hasher = KeyHasher::draw(random);
  MemoryTable table{hasher, random, 64 << 20, 0, 0};
  std::atomic<Ticket> last = 0;
};

TEST_F(MemoryTableTest, EachHorizonSeesItsOwnVersion) {
  put("k", "one");
  put("k", "two");
  table.add(hasher(""), ++last, {.kind = RecordKind::state});
  put("k", "three");
  const char* expected[] = {"-", "one", "two", "two", "three"};
  for (Ticket horizon = 0; horizon <= 4; ++horizon) EXPECT_EQ(at("k", horizon), expected[horizon]);
  EXPECT_FALSE(table.find_space_map(2));
  EXPECT_TRUE(table.find_space_map(3));
}

TEST_F(MemoryTableTest, UndoneAndCutOffWritesStayHidden) {
  put("k", "kept");
  table.commit(last);
  put("k", "aborted");
  table.abort();
  EXPECT_EQ(at("k", 100), "kept");
  put("k", "lost");
  table.cut_off_after(1);
  EXPECT_EQ(at("k", 100), "kept");
}

TEST_F(MemoryTableTest, ALookupWalksNoUndoneEntry) {
  put("k", "kept");
  table.commit(last);
  for (int batch = 0; batch < 100; ++batch) {
    for (const char* key : {"k", "new", "k", "new"}) put(key, "aborted");
    table.abort();
  }
  const Arena& arena = table.arena();
  EXPECT_EQ(arena[Arena::kFirst].newest, Arena::kFirst);
  EXPECT_EQ(arena[arena.after(Arena::kFirst)].newest, 0);
  EXPECT_EQ(at("new", last), "-");
  put("new", "later");
  EXPECT_EQ(at("new", last), "later");
}

TEST_F(MemoryTableTest, ChainsFollowTheTheoryAsTheTableGrows) {
  for (int i = 0; i < 50000; ++i) put("user:" + std::to_string(i));
  const ChainStats stats = table.chain_stats();
  ASSERT_EQ(stats.buckets, 65536);
  EXPECT_EQ(stats.redraws, 0);
  EXPECT_LE(stats.longest_chain, 3 * std::log(50000) / std::log(std::log(50000)));
  EXPECT_NEAR(static_cast<double>(stats.histogram[0]) / 65536, std::exp(-50000.0 / 65536), 0.01);
}

TEST_F(MemoryTableTest, ReaderMissesNoKeyDuringRehashes) {
  constexpr Ticket kKeys = 40000;
  std::atomic<Ticket> done = 0;
  std::thread writer([&] {
    for (Ticket i = 0; i < kKeys; done = ++i) put(std::to_string(i), "v");
  });
  SeededRandom choice(2);
  int missed = 0;
  for (Ticket known = 0; known < kKeys; known = done) {
    if (known > 0 && at(std::to_string(choice.next() % known), kKeys) != "v") ++missed;
  }
  writer.join();
  EXPECT_EQ(missed, 0);
}

TEST(ChainedTable, RedrawsAFunctionThatPutsAllKeysInOneChain) {
  /// Its first function is zero everywhere.
  struct Unlucky final : Random {
    uint64_t next() override { return ++draws <= 4 ? 0 : fair.next(); }
    int draws = 0;
    SeededRandom fair{1};
  } unlucky;
  SeededRandom random(2);
  const auto hasher = KeyHasher::draw(random);
  MemoryTable table(hasher, unlucky, 1 << 20, 0, 1024);
  for (Ticket i = 1; i <= 500; ++i) {
    const std::string key = std::to_string(i);
    table.add(hasher(key), i, {.key = key});
  }
  EXPECT_EQ(table.chain_stats().redraws, 1);
  EXPECT_EQ(table.chain_stats().buckets, 1024);
  EXPECT_LE(table.chain_stats().longest_chain, 8);
  for (int i = 1; i <= 500; ++i) ASSERT_NE(table.find(hasher(std::to_string(i)), 500), nullptr);
}

}  // namespace
}  // namespace oneseek::storage
