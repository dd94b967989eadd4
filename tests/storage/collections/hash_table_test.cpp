#include <gmock/gmock.h>

#include "storage/collections/hash.h"
#include "tests/storage/collections/collection_fixture.h"

namespace oneseek::storage {
namespace {

class HashTableTest : public CollectionFixture {
 protected:
  /// Random puts and erases, of which `percent_puts` are puts.
  void change(int writes, uint64_t percent_puts, const std::string& prefix = "") {
    Transaction transaction = engine->begin();
    Hash hash = must(Hash::edit(transaction, "key"));
    for (int i = 0; i < writes; ++i) {
      const std::string field = prefix + draw_bytes(300);
      if (below(100) >= percent_puts) {
        ASSERT_EQ(must(hash.erase(field)), model.erase(field) == 1);
      } else {
        const std::string value = draw_bytes(1000);
        ASSERT_EQ(must(hash.put(field, value)), model.insert_or_assign(field, value).second);
      }
    }
    must(hash.save());
    (void)transaction.commit();
  }

  void expect_model() {
    Reader reader = engine->read();
    const Hash hash = must(Hash::read(reader, "key"));
    std::map<std::string, std::string> found;
    must(hash.for_each(Load::pairs,
                       [&](auto field, auto value) { return found.emplace(field, value).second; }));
    ASSERT_EQ(found, model);
    for (const auto& [field, value] : model) ASSERT_EQ(must(hash.find(field)), value);
    EXPECT_FALSE(must(hash.find("absent")));
  }

  std::map<std::string, std::string> model;
};

TEST_F(HashTableTest, FollowsAMapAsItGrowsAndShrinksAndLeavesNoPageBehind) {
  change(1, 100, "stays");
  for (const uint64_t percent_puts : {90, 50, 5, 90, 0}) {
    for (int round = 0; round < 12; ++round) {
      change(percent_puts == 0 ? 300 : 60, percent_puts);
      expect_model();
    }
    reopen();
  }
  ASSERT_EQ(model.size(), 1);
  EXPECT_LE(count_pages(), 5);
}

TEST_F(HashTableTest, AScanFindsEachLastingKeyOnceWhileBucketsSplitAndJoin) {
  change(100, 100, "lasting");
  const size_t lasting = model.size();
  std::multiset<std::string> seen;
  uint64_t cursor = 0;
  for (int step = 0; step == 0 || cursor != 0; ++step) {
    {
      Reader reader = engine->read();
      cursor =
          must(must(Hash::read(reader, "key")).scan(cursor, 10, Load::keys, [&](auto field, auto) {
            if (field.starts_with("lasting")) seen.emplace(field);
            return true;
          }));
    }
    change(400, step % 2 == 0 ? 100 : 0);
  }
  EXPECT_EQ(seen.size(), lasting);
  EXPECT_EQ(std::set(seen.begin(), seen.end()).size(), lasting);
}

TEST_F(HashTableTest, EveryKeyIsPickedAboutAsOften) {
  change(60, 100);
  Reader reader = engine->read();
  const Hash hash = must(Hash::read(reader, "key"));
  std::map<std::string, int> picks;
  for (size_t i = 0; i < 200 * model.size(); ++i) {
    must(hash.pick(random, Load::keys,
                   [&](auto field, auto) { return ++picks[std::string(field)] > 0; }));
  }
  ASSERT_EQ(picks.size(), model.size());
  for (const auto& [field, count] : picks)
    EXPECT_THAT(count, testing::AllOf(testing::Gt(90), testing::Lt(350)));
}

TEST_F(HashTableTest, ASmallOneIsOneRecordEvenWithALongValue) {
  options.page_bytes = 1024;
  reopen();
  Transaction transaction = engine->begin();
  Hash hash = must(Hash::edit(transaction, "key"));
  for (int i = 0; i < 10; ++i)
    must(hash.put("field" + std::to_string(i), std::string(i == 0 ? 600 : 20, 'v')));
  must(hash.save());
  (void)transaction.commit();
  EXPECT_EQ(count_pages(), 0);
}

}  // namespace
}  // namespace oneseek::storage
