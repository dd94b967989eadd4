#include "storage/table/table.h"

#include <gtest/gtest.h>

#include <map>

#include "storage/store/view.h"
#include "storage/table/table_builder.h"
#include "tests/storage/scratch_folder.h"

namespace oneseek::storage {
namespace {

class TableTest : public testing::Test {
 protected:
  void add(const std::string& key, const std::string& value) {
    records[{view->hasher.position(key), key}] = value;
  }

  Reader build() {
    auto builder = must(TableBuilder::create(system_file_system(), path, view->hasher, random));
    for (const auto& [place, value] : records) {
      must(builder.add(place.first, {.key = place.second, .value = value}));
    }
    must(builder.finish());
    table = must(Table::open(system_file_system(), path)).front();
    must(table->verify());
    view->runs = runs_of({table});
    return {view, 0};
  }

  void expect_all_found(Reader& reader) {
    std::vector<std::string_view> keys;
    keys.reserve(records.size());
    for (const auto& [place, value] : records) keys.emplace_back(place.second);
    std::vector<std::optional<Item>> items(keys.size());
    must(reader.get_many(keys, items));
    auto item = items.begin();
    for (const auto& [place, value] : records) {
      ASSERT_EQ(must(reader.get(place.second)).value().value, value);
      ASSERT_EQ((item++)->value().value, value);
    }
    EXPECT_EQ(must(reader.count()), records.size());
    EXPECT_FALSE(must(reader.get("absent")));
  }

  ScratchFolder folder;
  std::string path = folder / "table";
  SeededRandom random{1};
  std::shared_ptr<View> view = std::make_shared<View>(View{.hasher = KeyHasher::draw(random)});
  std::map<std::pair<Position, std::string>, std::string> records;
  std::shared_ptr<const Table> table;
};

TEST_F(TableTest, MayBeEmpty) {
  Reader reader = build();
  expect_all_found(reader);
}

TEST_F(TableTest, HoldsEmptyAndLargeKeysAndValues) {
  add("", "");
  add(std::string(64 << 10, 'k'), "the longest key");
  for (const size_t size : {2040, 2043, 2044, 2045, 70000, 3 << 20}) {
    add(std::to_string(size), std::string(size, 'v'));
  }
  Reader reader = build();
  expect_all_found(reader);
}

TEST_F(TableTest, KeysThatShareADigestMayFillSeveralBlocks) {
  view->hasher = KeyHasher::draw(random, 1);
  for (int i = 0; i < 1000; ++i) add(std::to_string(i), std::string(i % 50 == 0 ? 5000 : 400, 'v'));
  Reader reader = build();
  ASSERT_GT(table->blocks(), 4);
  expect_all_found(reader);
}

TEST_F(TableTest, MeetsItsBoundsEvenWhenPositionsCluster) {
  for (int i = 0; records.size() < 30000; ++i) {
    const std::string key = "user:" + std::to_string(i);
    if (view->hasher.position(key) % (1ULL << 58) < 1ULL << 55) add(key, std::string(100, 'v'));
  }
  Reader reader = build();
  expect_all_found(reader);

  const TableStats& stats = table->stats();
  const auto per = [](uint64_t a, uint64_t b) {
    return 1.0 * static_cast<double>(a) / static_cast<double>(b);
  };
  EXPECT_NEAR(per(stats.sum_of_squares, stats.records), 5, 0.2);
  EXPECT_LT(per(stats.block_draws, stats.blocks), 2);
  EXPECT_LT(per(stats.bucket_draws, stats.buckets), 2);
  EXPECT_LT(per(stats.index_bytes, stats.records), 2.1);

  for (int i = 0; i < 100000; ++i) ASSERT_FALSE(must(reader.get("other:" + std::to_string(i))));
  const Stats counted = view->stats();
  EXPECT_NEAR(per(counted.filter_false_positives, counted.filter_rejections), 0.01, 0.003);
  EXPECT_NEAR(per(counted.keys_estimate, records.size()), 1, 0.05);
}

}  // namespace
}  // namespace oneseek::storage
