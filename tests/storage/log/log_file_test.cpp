#include "storage/log/log_file.h"

#include <gmock/gmock.h>

#include "tests/storage/scratch_folder.h"

namespace oneseek::storage {
namespace {

class LogFileTest : public testing::Test {
 protected:
  /// Two groups of one record, of which only the first is synced.
  LogFileTest() {
    const auto log = must(LogWriter::create(system_file_system(), path, {1, 2}, 7));
    record.resize(encode_record({.key = "k", .value = "v"}, record.data()) - record.data());
    for (const Ticket sequence : {1, 2}) {
      log->start_group(sequence, static_cast<uint32_t>(record.size()));
      must(log->append(record));
      must(log->flush());
      if (sequence == 1) must(log->sync(must(log->plan_sync())));
    }
    synced_bytes = log->synced_bytes();
    bytes = file_contents(path);
  }

  Result<int> groups_in(const std::string& contents) {
    overwrite_file(path, contents);
    auto reader = LogReader::open(system_file_system(), path);
    ONESEEK_TRY(reader);
    for (int groups = 0;; ++groups) {
      const auto group = reader->next(groups + 1);
      ONESEEK_TRY(group);
      if (!*group) return groups;
    }
  }

  ScratchFolder folder;
  std::string path = folder / "log";
  std::string record = std::string(64, 0);
  std::string bytes;
  uint64_t synced_bytes = 0;
};

TEST_F(LogFileTest, HasTheDocumentedBytes) {
  std::string expected("ONESEEKL\1\0\0\0", 12);
  seal(expected);
  append(expected, std::array<uint64_t, 4>{1, 2, 7, 76});
  seal(expected);
  for (const uint64_t sequence : {1, 2}) {
    std::string group;
    append(group, sequence);
    append(group, uint32_t{8});
    seal(group);
    expected += group + record;
  }
  EXPECT_EQ(bytes, expected);
  EXPECT_EQ(must(groups_in(bytes)), 2);
}

TEST_F(LogFileTest, HarmIsATornTailOnlyAfterTheSyncedSize) {
  for (size_t offset = 0; offset < bytes.size(); ++offset) {
    std::string changed = bytes;
    changed[offset] ^= 1;
    for (const std::string& harmed : {changed, bytes.substr(0, offset)}) {
      const auto groups = groups_in(harmed);
      if (offset >= synced_bytes) {
        ASSERT_EQ(must(groups), 1) << offset;
      } else {
        ASSERT_FALSE(groups) << offset;
        EXPECT_THAT(groups.error().message, testing::HasSubstr(path));
      }
    }
  }
}

TEST_F(LogFileTest, ShortSyncsLandOnZerosAndStillTellDamageFromATornTail) {
  constexpr int kGroups = 300;
  const auto log = must(LogWriter::create(system_file_system(), path, {1, 2}, 7));
  int whole_syncs = 0;
  for (Ticket sequence = 1; sequence <= kGroups; ++sequence) {
    log->start_group(sequence, static_cast<uint32_t>(record.size()));
    must(log->append(record));
    must(log->flush());
    const LogWriter::SyncPlan plan = must(log->plan_sync());
    whole_syncs += plan.tail.empty() ? 1 : 0;
    must(log->sync(plan));
  }
  EXPECT_LT(whole_syncs, 16);

  bytes = file_contents(path);
  EXPECT_GT(bytes.size(), log->synced_bytes());
  EXPECT_EQ(must(groups_in(bytes)), kGroups);
  bytes[log->synced_bytes() - 1] ^= 1;
  EXPECT_FALSE(groups_in(bytes));
}

}  // namespace
}  // namespace oneseek::storage
