#include <gmock/gmock.h>

#include <filesystem>

#include "storage/base/space_map.h"
#include "storage/format/file_header.h"
#include "storage/snapshot/snapshot.h"
#include "storage/table/table.h"
#include "tests/storage/engine_fixture.h"

namespace oneseek::storage {
namespace {

class DatabasesTest : public EngineFixture {
 protected:
  template <typename Change>
  void in(Database database, Change change) {
    must(transact([&](Transaction& transaction) {
      transaction.select(database);
      return change(transaction);
    }));
  }
  void fill(Database database, int keys, const std::string& value = std::string(100, 'v')) {
    for (int i = 0; i < keys; ++i) {
      in(database, [&](Transaction& t) { return t.put(std::to_string(i), value); });
    }
  }
  void flush(Database database) {
    in(database, [](Transaction& t) { return t.clear_database(); });
  }
  static std::string value_in(Reader reader, Database database) {
    reader.select(database);
    return std::string(must(reader.get("0")).value_or(Item{"absent"}).value);
  }
  uint32_t newest_version_in_folder() {
    uint32_t newest = 0;
    for (const auto& entry : std::filesystem::directory_iterator(options.folder)) {
      const std::string bytes = entry.is_regular_file() ? file_contents(entry.path()) : "";
      if (bytes.starts_with("ONESEEK")) newest = std::max(newest, format_version(bytes));
    }
    return newest;
  }

  const std::string snapshot_path = folder / "snapshot";
};

TEST_F(DatabasesTest, AStoreOfDatabaseZeroStaysAtFormatVersionOne) {
  fill(0, 500);
  must(engine->compact());
  fill(0, 1);
  must(engine->sync());
  EXPECT_EQ(newest_version_in_folder(), 1);
  fill(1, 1);
  must(engine->sync());
  EXPECT_EQ(newest_version_in_folder(), 2) << "the log must keep the first release out";
}

TEST_F(DatabasesTest, ASnapshotOfDatabaseZeroIsAtVersionOneWhateverItsSpace) {
  fill(3, 10, "swapped in");
  fill(0, 10);
  flush(0);
  in(0, [](Transaction& t) { return t.swap_databases(0, 3); });
  must(engine->write_snapshot(snapshot_path));
  EXPECT_EQ(format_version(file_contents(snapshot_path)), 1);
  EXPECT_EQ(value_in(must(Snapshot::open(snapshot_path))->read(), 0), "swapped in");
}

TEST_F(DatabasesTest, ASnapshotThatIsCutBetweenTwoDatabasesIsDamaged) {
  fill(0, 10);
  fill(7, 10);
  must(engine->write_snapshot(snapshot_path));
  const Tables tables = must(Table::open(system_file_system(), snapshot_path));
  ASSERT_EQ(tables.size(), 2);
  std::filesystem::resize_file(snapshot_path, tables[0]->end_offset());
  EXPECT_EQ(Snapshot::open(snapshot_path).error().code, ErrorCode::damaged);
}

TEST_F(DatabasesTest, AFlushWritesOneRecordAndItsDiskSpaceComesBack) {
  fill(0, 3000);
  fill(1, 10, "kept");
  settle();
  const Stats before = engine->stats();
  flush(0);
  must(engine->sync());
  EXPECT_LT(engine->stats().log_bytes_written - before.log_bytes_written, 64);
  settle();
  EXPECT_LT(engine->stats().disk_bytes, before.disk_bytes / 100);
  EXPECT_EQ(value_in(engine->read(), 0), "absent");
  EXPECT_EQ(value_in(engine->read(), 1), "kept");
}

TEST_F(DatabasesTest, AWalkMeetsNoRecordOfAnotherDatabase) {
  for (const Database database : {0, 2, 1}) fill(database, database == 2 ? 5 : 1500);
  Reader reader = engine->read();
  reader.select(2);
  int keys = 0;
  const auto count = [&](std::string_view /*key*/, const Item& /*item*/) { return ++keys > 0; };
  EXPECT_EQ(must(reader.scan(0, Fetch::size_only, count, 6)), 0);
  EXPECT_EQ(keys, 5);
}

TEST_F(DatabasesTest, StatsCountASmallDatabaseExactlyBesideALargeOne) {
  options.memory_bytes = 16 << 20;
  reopen();
  fill(0, 40'000, "v");
  fill(9, 7);
  in(9, [&](Transaction& t) { return t.expire("3", clock.now_ms() + 1000); });
  const Stats stats = engine->stats();
  ASSERT_EQ(stats.databases.size(), 2);
  EXPECT_NEAR(static_cast<double>(stats.databases[0].keys), 40'000, 2000);
  EXPECT_THAT(stats.databases[1], testing::FieldsAre(9, 7, 1, testing::Gt(0)));
}

TEST_F(DatabasesTest, OneKeyWrittenAfterEachFlushMakesNoLongChain) {
  options.memory_bytes = 4 << 20;
  reopen();
  for (int i = 0; i < 2000; ++i) {
    flush(0);
    fill(0, 1);
  }
  EXPECT_EQ(engine->stats().chains.keys, 2000);
  EXPECT_LT(engine->stats().chains.longest_chain, 12);
}

TEST_F(DatabasesTest, AnAnswerWaitsForTheFlushBehindIt) {
  options.sync = SyncMode::always;
  reopen();
  fill(0, 1);
  must(engine->sync());
  flush(0);
  Reader reader = engine->read();
  EXPECT_FALSE(must(reader.get("0")));
  EXPECT_FALSE(must(engine->durable(reader.take_ticket())));
}

TEST_F(DatabasesTest, AWatchFollowsItsOwnDatabase) {
  fill(1, 1);
  std::map<Database, std::shared_ptr<Watch>> watches;
  for (const Database database : {0, 1, 2, 3}) {
    in(database, [&](Transaction& t) { return t.watch(watches[database], "0"); });
  }
  const auto changed = [&] {
    std::vector<Database> databases;
    for (const auto& [database, watch] : watches) {
      if (engine->begin().changed(*watch)) databases.push_back(database);
    }
    return databases;
  };
  fill(4, 1);
  flush(0);
  in(0, [](Transaction& t) { return t.swap_databases(0, 2); });
  EXPECT_THAT(changed(), testing::IsEmpty());
  in(0, [](Transaction& t) { return t.swap_databases(3, 4); });
  EXPECT_THAT(changed(), testing::ElementsAre(3));
  flush(1);
  EXPECT_THAT(changed(), testing::ElementsAre(1, 3));
}

TEST(SpaceMap, NumbersWrapAroundPastThoseThatAreInUse) {
  SpaceMap map;
  map.hand_out(1, kSpaceLimit - 4);
  map.give_fresh_space(2, [](Space) { return false; });
  EXPECT_EQ(map.find(2), kSpaceLimit - 2);
  map.give_fresh_space(3, [](Space space) { return space == 2; });
  EXPECT_EQ(map.find(3), 4);
  map.set(4, map.find(1));
  map.set(1, kNoSpace);
  map.give_fresh_space(5, [](Space) { return false; });
  EXPECT_EQ(map.find(5), 6) << "a swap must not move the count";
}

TEST(SpaceMap, RefusesBytesThatAreMalformed) {
  const auto decodes = [](std::vector<uint32_t> words) {
    return SpaceMap::decode(bytes_of(words.data(), words.size())).has_value();
  };
  EXPECT_TRUE(decodes({6, 0, 4, 9, 2}));
  EXPECT_FALSE(decodes({}));
  EXPECT_FALSE(decodes({6, 0}));
  EXPECT_FALSE(decodes({6, 9, 4, 0, 2})) << "out of order";
  EXPECT_FALSE(decodes({6, 0, 4, 9, 4})) << "one space twice";
  EXPECT_FALSE(decodes({6, 0, 3})) << "a space of pages";
  EXPECT_FALSE(decodes({6, staged(kMaxDatabases), 2}));
}

}  // namespace
}  // namespace oneseek::storage
