#include <gmock/gmock.h>

#include "storage/collections/hash.h"
#include "storage/snapshot/snapshot.h"
#include "tests/storage/collections/collection_fixture.h"

namespace oneseek::storage {
namespace {

class PagesTest : public CollectionFixture {
 protected:
  static constexpr int kMembers = 3000;

  void SetUp() override {
    CollectionFixture::SetUp();
    options.page_bytes = 1024;
    reopen();
    Transaction transaction = engine->begin();
    Set set = must(Set::edit(transaction, "set"));
    for (int i = 0; i < kMembers; ++i) must(set.put(std::string(100, 'm') + std::to_string(i), ""));
    must(set.save());
    (void)transaction.commit();
  }

  static Result<int> count_members(Reader reader, const std::string& key = "set") {
    int members = 0;
    ONESEEK_TRY(Set::kRows.for_each(reader, key, [&](Row /*row*/) {
      ++members;
      return Result<>();
    }));
    return members;
  }

  void expect_space_back() {
    settle();
    EXPECT_LT(engine->stats().disk_bytes, 2000);
  }
};

TEST_F(PagesTest, ATransactionWritesEachPageOnceAndScansShowOnlyTheKey) {
  must(engine->sync());
  EXPECT_LT(engine->stats().log_bytes_written, kMembers * 130);
  EXPECT_EQ(must(engine->read().count()), 1);
  EXPECT_EQ(engine->stats().keys_estimate, 1);
  EXPECT_EQ(engine->read().get("set").error().code, ErrorCode::wrong_type);
  EXPECT_EQ(must(engine->read().get("set", Fetch::size_only))->type, Type::set);
}

TEST_F(PagesTest, TheyGoAfterADeletionEvenAcrossARestart) {
  settle();
  erase("set");
  reopen();
  expect_space_back();
}

TEST_F(PagesTest, TheyGoAfterAPutThatReadsNothing) {
  settle();
  put("set", "a string");
  expect_space_back();
}

TEST_F(PagesTest, TheyGoAfterAnExpiry) {
  must(transact([&](Transaction& t) { return t.expire("set", clock.now_ms() + 60'000); }));
  settle();
  EXPECT_EQ(must(count_members(engine->read())), kMembers);
  clock.advance(60'000);
  expect_space_back();
}

TEST_F(PagesTest, TheyFollowARenameAndASwapOfDatabases) {
  settle();
  must(transact([](Transaction& t) { return t.rename("set", "other"); }));
  must(transact([](Transaction& t) { return t.swap_databases(0, 5); }));
  put("set", "a string");
  must(engine->compact());
  Reader reader = engine->read();
  reader.select(5);
  EXPECT_EQ(must(count_members(reader, "other")), kMembers);
}

TEST_F(PagesTest, ASnapshotHasThoseOfLiveKeysAlone) {
  must(engine->write_snapshot(folder / "with"));
  erase("set");
  must(engine->write_snapshot(folder / "without"));
  EXPECT_LT(must(Snapshot::open(folder / "without"))->size_bytes(), 1000);
  const auto snapshot = must(Snapshot::open(folder / "with"));
  EXPECT_EQ(snapshot->keys(), 1);
  EXPECT_EQ(must(count_members(snapshot->read())), kMembers);
  must(engine->restore(folder / "with", true));
  must(engine->compact());
  EXPECT_EQ(must(count_members(engine->read())), kMembers);
}

TEST_F(PagesTest, ALostOneIsAnErrorAndNotASmallerSet) {
  must(transact([](Transaction& transaction) {
    const auto collection = must(Collection::edit(transaction, "set", Type::set));
    uint64_t bucket = 2;
    while (!must(collection->find_page({1, bucket}))) ++bucket;
    return collection->erase_page({1, bucket});
  }));
  EXPECT_EQ(count_members(engine->read()).error().code, ErrorCode::damaged);
}

TEST_F(PagesTest, AReaderInAHurryGivesUpOnLongWork) {
  Reader reader = engine->read();
  reader.hurry(10);
  const Set set = must(Set::read(reader, "set"));
  EXPECT_FALSE(must(set.find("absent")));
  EXPECT_FALSE(reader.interruption());
  EXPECT_FALSE(set.for_each(Load::keys, [](auto, auto) { return true; }));
  EXPECT_TRUE(reader.interruption());
}

}  // namespace
}  // namespace oneseek::storage
