#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <stop_token>
#include <tuple>

#include "storage/maintenance/lost_files.h"
#include "tests/simulation/simulated_store.h"
#include "tests/simulation/stride.h"

namespace oneseek::simulation {
namespace {

using testing::HasSubstr;

/// It has two tables, and a key that is only in a log.
class LayeredStore : public SimulatedStore {
 public:
  explicit LayeredStore(uint64_t luck = 0) : SimulatedStore(1, {}, luck) {
    options.stop = stop.get_token();
    for (const char* key : {"a", "b", "c"}) {
      close();
      EXPECT_TRUE(open() && put(key, "value"));
    }
  }

  void delete_files(std::string_view suffix) {
    for (const auto& [path, bytes] : disk.image()) {
      if (path.ends_with(suffix)) std::ignore = disk.remove(path);
    }
    EXPECT_TRUE(disk.sync_folder(kFolder));
  }

  /// After a power cut.
  Result<uint64_t> keys_at_next_start() {
    kill();
    disk.cut_power();
    options.stop = {};
    return open().and_then([&] { return engine->read().count(); });
  }

  std::stop_source stop;
};

TEST(LostFiles, ACrashWhileTheyAreSavedLeavesAllTheDataOrAStoreThatSaysWhatIsMissing) {
  for (const char* suffix : {".log", ".table", "manifest", ""}) {
    bool died = true;
    for (uint64_t step = 0; died; step += kStride) {
      LayeredStore store(step);
      store.delete_files(suffix);
      store.disk.schedule({.after_steps = step, .steps = SimulatedDisk::kForEver, .death = true});
      store.idle(1);
      died = store.disk.struck();
      const bool acknowledged = store.put("d", "value").has_value();
      const Result<uint64_t> keys = store.keys_at_next_start();
      SCOPED_TRACE(std::string(suffix) + " at step " + std::to_string(step));
      if (!keys) {
        ASSERT_TRUE(died && !acknowledged);
        ASSERT_THAT(keys.error().message, HasSubstr("is missing"));
      } else if (*suffix != '\0' || !died) {
        // With every file gone, a crash can also leave an empty folder, which is a new store.
        ASSERT_GE(*keys, acknowledged ? 4 : 3);
      }
    }
  }
}

TEST(LostFiles, AFailureWhileTheyAreSavedPasses) {
  bool struck = true;
  for (uint64_t step = 0; struck; step += kStride) {
    LayeredStore store(step);
    store.delete_files("");
    store.disk.schedule({.after_steps = step, .steps = 1});
    store.idle(3);
    struck = store.disk.struck();
    ASSERT_EQ(store.keys_at_next_start().value_or(0), 3) << "at step " << step;
  }
}

TEST(LostFiles, AWriteThatWaitsForALostLogIsNotAcknowledged) {
  LayeredStore store;
  store.delete_files(".log");
  storage::Ticket ticket = 0;
  {
    storage::Transaction transaction = store.engine->begin();
    ASSERT_TRUE(transaction.put("d", "value"));
    ticket = transaction.commit();
  }
  store.idle(1);
  EXPECT_THAT(store.engine->wait(ticket).error().message, HasSubstr(".log was deleted"));
  EXPECT_EQ(store.keys_at_next_start().value(), 3);
}

TEST(LostFiles, AreSavedEvenAfterAStopIsRequested) {
  LayeredStore store;
  store.stop.request_stop();
  store.delete_files("");
  ASSERT_TRUE(store.engine->close());
  EXPECT_EQ(store.keys_at_next_start().value(), 3);
}

TEST(LostFiles, ALogThatWasEmptiedAndThenWrittenIsOne) {
  LayeredStore written;
  ASSERT_TRUE(written.put("d", "value"));
  const auto manifest = storage::Manifest::read(written.disk, SimulatedStore::kFolder).value();
  const std::string path = storage::log_path(SimulatedStore::kFolder, manifest.logs[0]);
  const auto is_lost_as = [&](const std::string& bytes) {
    SimulatedDisk disk(1, {{path, bytes}});
    return storage::log_is_lost(disk, path, manifest.store, manifest.logs[0],
                                disk.examine(path)->id);
  };
  const std::string whole = written.disk.image().at(path);
  const std::string header = whole.substr(0, storage::kLogHeaderBytes);
  EXPECT_FALSE(is_lost_as(whole));
  EXPECT_TRUE(is_lost_as(header));
  EXPECT_TRUE(is_lost_as(header + std::string(40, '\0') + whole.substr(header.size() + 40)));
}

TEST(Leftovers, OfAnyCrashGoAndTheFilesOfOthersStay) {
  LayeredStore first;
  const DiskImage old = first.disk.image();
  first.close();
  ASSERT_TRUE(first.open() && first.engine->compact());
  first.close();
  const auto largest = [&](std::string_view suffix) {
    std::string found;
    for (const auto& [path, bytes] : old) {
      if (path.ends_with(suffix) && bytes.size() > found.size()) found = bytes;
    }
    return found;
  };

  const DiskImage leftovers{{"/store/00000050.table", ""},
                            {"/store/00000051.table", "ONES"},
                            {"/store/00000052.table", std::string(512, '\0') + "torn"},
                            {"/store/00090000.log", ""},
                            {"/store/manifest.tmp", ""},
                            {"/store/snapshots/incoming-7.tmp.tmp", ""}};
  const DiskImage strangers{{"/store/00000060.log", largest(".log")},
                            {"/store/00000061.table", "a,b"},
                            {"/store/20261223.table", largest(".table")},
                            {"/store/20261223.log", ""},
                            {"/store/snapshots/incoming-notes.tmp", ""}};
  DiskImage image = first.disk.image();
  for (const DiskImage& more : {old, leftovers, strangers}) image.insert(more.begin(), more.end());
  SimulatedStore store(1, image);
  ASSERT_TRUE(store.open());
  DiskImage expected = first.disk.image();
  expected.insert(strangers.begin(), strangers.end());
  EXPECT_TRUE(store.disk.image() == expected);
}

TEST(ATableThatReadWrongly, IsMergedOnceItReadsWellAgain) {
  LayeredStore store;
  ASSERT_TRUE(store.put("a", "a longer value, which makes the old one garbage"));
  const auto manifest = storage::Manifest::read(store.disk, SimulatedStore::kFolder).value();
  const auto oldest =
      store.disk.map(storage::table_path(SimulatedStore::kFolder, manifest.runs.back()[0].number));
  // The engine's mapping is these same bytes.
  const std::string_view bytes = (*oldest)->bytes();
  char& in_value = const_cast<char&>(bytes[bytes.find("value")]);
  in_value ^= 1;
  ASSERT_EQ(store.engine->compact().error().code, ErrorCode::damaged);
  in_value ^= 1;
  store.idle(400);
  EXPECT_EQ(store.engine->stats().runs, 1);
}

TEST(AStop, AbandonsAFlushButTakesTheWritesThatFit) {
  LayeredStore store;
  store.stop.request_stop();
  EXPECT_EQ(store.engine->compact().error().code, ErrorCode::unavailable);
  uint64_t keys = 3;
  while (store.put(std::to_string(keys), std::string(1000, 'v'))) ++keys;
  EXPECT_GT(keys, 4);
  ASSERT_TRUE(store.engine->close());
  EXPECT_EQ(store.keys_at_next_start().value(), keys);
}

}  // namespace
}  // namespace oneseek::simulation
