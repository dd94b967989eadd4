#include "storage/base/limits.h"
#include "tests/storage/snapshot/snapshot_fixture.h"

namespace oneseek::storage {
namespace {

using SnapshotBuilderTest = SnapshotFixture;

TEST_F(SnapshotBuilderTest, BuildsNoKeysAndOneKey) {
  for (const Pairs& pairs : {Pairs{}, Pairs{{"", ""}}, Pairs{{"a", "b"}}}) {
    const auto snapshot = build(pairs);
    must(snapshot->verify());
    EXPECT_EQ(pairs_of(snapshot->read()), pairs);
    EXPECT_EQ(snapshot->stats().keys_estimate, pairs.size());
    EXPECT_FALSE(must(snapshot->read().contains("other")));
  }
}

TEST_F(SnapshotBuilderTest, LastValueWinsAcrossBatchesMergesDatabasesAndSharedDigests) {
  for (const RecordSorter::Limits limits :
       {RecordSorter::Limits{}, {20000, 256}, {3000, 2}, {3000, 7}}) {
    for (const unsigned digest_bits : {61U, 4U}) {
      const auto building = builder({.sort_limits = limits, .digest_bits = digest_bits});
      Pairs expected;
      for (int i = 0; i < 4000; ++i) {
        const std::string key = i % 3 == 0 ? "hot" : std::to_string(random_.next() % 1500);
        const auto database = static_cast<Database>(random_.next() % 3);
        std::string& value = expected[database == 0 ? key : std::to_string(database) + "/" + key];
        value = std::to_string(i) + std::string(i % 211 == 0 ? 40000 : i % 50, 'v');
        must(building->add(key, value, kNoExpiry, database));
      }
      EXPECT_EQ(must(building->finish()), expected.size());
      const auto snapshot = must(Snapshot::open(path_));
      must(snapshot->verify());
      EXPECT_TRUE(pairs_of(snapshot->read()) == expected) << limits.runs_per_merge;
      EXPECT_THAT(files_in(folder_), testing::ElementsAre("out.snapshot"));
    }
  }
}

TEST_F(SnapshotBuilderTest, TakesTheLargestRecordsAndRefusesLargerOnes) {
  const std::string value(kMaxValueBytes + 1, 'v');
  const std::string_view bytes = value;
  const auto building = builder({.sort_limits = {100000, 2}});
  for (size_t i = 0; i < 9; ++i) {
    must(building->add(bytes.substr(0, kMaxKeyBytes - i), bytes.substr(0, 32764 + i)));
  }
  must(building->add("large", bytes.substr(1)));
  EXPECT_EQ(code_of(building->add("larger", bytes)), ErrorCode::limit_exceeded);
  EXPECT_EQ(code_of(building->add(bytes.substr(0, kMaxKeyBytes + 1), "")),
            ErrorCode::limit_exceeded);
  EXPECT_EQ(must(building->finish()), 10U);
  const auto snapshot = must(Snapshot::open(path_));
  must(snapshot->verify());
  EXPECT_TRUE(must(snapshot->read().get("large"))->value == bytes.substr(1));
}

TEST_F(SnapshotBuilderTest, AnAbandonedBuildLeavesOnlyTheOldFile) {
  build({{"old", "1"}});
  const auto building = builder({.sort_limits = {1000, 2}});
  for (const auto& [key, value] : numbered_pairs(20000)) must(building->add(key, value));
  EXPECT_THAT(files_in(folder_), testing::ElementsAre("out.snapshot"));
  EXPECT_EQ(must(Snapshot::open(path_))->keys(), 1U);
}

TEST_F(SnapshotBuilderTest, AMissingFolderIsReportedBeforeAnyInputIsRead) {
  EXPECT_EQ(code_of(SnapshotBuilder::create({.path = folder_ + "/no/out"})), ErrorCode::not_found);
}

TEST_F(SnapshotBuilderTest, ADownloadGivesTheFileEvenAfterItIsRemoved) {
  const auto snapshot = build(numbered_pairs(100));
  const std::string content = file_contents(path_);
  std::filesystem::remove(path_);
  EXPECT_EQ(must(snapshot->read_bytes(0, 100)) + must(snapshot->read_bytes(100, SIZE_MAX)),
            content);
  EXPECT_EQ(must(snapshot->read_bytes(UINT64_MAX, 1)), "");
}

}  // namespace
}  // namespace oneseek::storage
