#include <gtest/gtest.h>

#include "storage/check/repair.h"
#include "storage/check/verify.h"
#include "storage/store/record_cache.h"
#include "tests/simulation/simulated_store.h"
#include "tests/simulation/stride.h"

namespace oneseek::simulation {
namespace {

class Compression : public testing::Test {
 protected:
  /// One table, about half of whose values are compressed.
  void SetUp() override {
    SimulatedStore store;
    store.options.compresses = true;
    ASSERT_TRUE(store.open());
    for (int i = 0; i < 80; ++i) {
      const std::string key = std::to_string(i);
      contents[key] = {R"({"name":"somebody","city":"somewhere","number":)" + key + "}"};
      ASSERT_TRUE(store.put(key, contents[key].bytes));
    }
    ASSERT_TRUE(store.engine->compact());
    store.close();
    sound = store.disk.image();
    for (const auto& [path, bytes] : sound) {
      if (path.ends_with(".table")) table = path;
    }
    ASSERT_NE(sound[table].find("ONESEEKD"), std::string::npos);
  }

  /// How many keys `repair` loses. It must change none.
  size_t lost_by_repair(const DiskImage& image) {
    SimulatedStore store(1, image);
    store.options.folder = "/repaired";
    EXPECT_TRUE(storage::repair_store({.from = SimulatedStore::kFolder,
                                       .to = store.options.folder,
                                       .files = &store.disk,
                                       .random = &store.random}));
    if (!store.open()) return contents.size();
    const Contents saved = scan_all(store.engine->read()).value();
    for (const auto& [key, value] : saved) EXPECT_EQ(value, contents.at(key));
    return contents.size() - saved.size();
  }

  Contents contents;
  DiskImage sound;
  std::string table;
};

TEST_F(Compression, AChangedByteGivesNoWrongAnswerAndCostsAtMostItsBucket) {
  storage::RecordCache cache(4 * storage::RecordCache::kSetBytes);
  ASSERT_TRUE(cache.resize(SIZE_MAX));
  for (size_t at = 0; at < sound[table].size() && !HasFailure(); at += 3 * kStride) {
    SCOPED_TRACE(at);
    DiskImage image = sound;
    image[table][at] ^= 4;
    EXPECT_LE(lost_by_repair(image), 10);

    SimulatedStore store(1, image);
    store.options.cache = &cache;
    EXPECT_EQ(storage::verify_store(store.disk, SimulatedStore::kFolder).value().damage.size(), 1);
    if (!store.open()) continue;
    storage::Reader reader = store.engine->read();
    for (const auto& [key, value] : contents) {
      reader.load(std::array<std::string_view, 1>{key});
      const auto item = reader.get(key);
      EXPECT_TRUE(item ? *item && (*item)->value == value.bytes
                       : item.error().code == ErrorCode::damaged);
    }
  }
}

TEST_F(Compression, RepairFindsTheDictionaryOfATableThatHasLostItsEnd) {
  sound[table].resize(sound[table].rfind("ONESEEKD"));
  EXPECT_EQ(lost_by_repair(sound), 0);
}

TEST_F(Compression, TurningItOffExpandsTablesAsTheyAreMerged) {
  SimulatedStore store(1, sound);
  ASSERT_TRUE(store.open());
  EXPECT_EQ(store.engine->read().get("7", storage::Fetch::size_only).value()->value.size(),
            contents["7"].bytes.size());
  ASSERT_TRUE(store.engine->compact());
  EXPECT_EQ(scan_all(store.engine->read()).value(), contents);
  for (const auto& [path, bytes] : store.disk.image())
    EXPECT_EQ(bytes.find("ONESEEKD"), std::string::npos);
}

}  // namespace
}  // namespace oneseek::simulation
