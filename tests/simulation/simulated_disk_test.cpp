// A disk that was kinder than it claims would let every other test here pass for nothing.

#include "tests/simulation/simulated_disk.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

namespace oneseek::simulation {
namespace {

constexpr size_t kSector = SimulatedFile::kSectorBytes;

TEST(SimulatedDisk, APowerCutKeepsWhatWasSyncedAndAnyPartOfTheRest) {
  std::set<std::string> outcomes;
  for (uint64_t seed = 0; seed < 300; ++seed) {
    SimulatedDisk disk(seed, {{"/d/other", ""}});
    auto file = disk.create("/d/file").value();
    ASSERT_TRUE(file->write(0, std::string(kSector, 's')) && file->sync() &&
                disk.sync_folder("/d"));
    ASSERT_TRUE(file->write(kSector, std::string(2 * kSector, 'u')));
    file.reset();
    disk.cut_power();
    const std::string bytes = disk.image().at("/d/file");
    std::string sectors;
    for (size_t at = 0; at < bytes.size(); at += kSector)
      sectors += bytes[at] == 0 ? '0' : bytes[at];
    outcomes.insert(sectors);
  }
  EXPECT_THAT(outcomes, testing::ElementsAre("s", "s0", "s00", "s0u", "su", "su0", "suu"));
}

TEST(SimulatedDisk, UnsyncedNamesSurviveInAnyCombination) {
  std::set<std::string> outcomes;
  for (uint64_t seed = 0; seed < 100; ++seed) {
    SimulatedDisk disk(seed, {{"/d/a", ""}, {"/d/c", ""}});
    ASSERT_TRUE(disk.rename("/d/a", "/d/b") && disk.remove("/d/c") && disk.sync_folder("/e"));
    disk.cut_power();
    std::string names;
    for (const auto& [path, bytes] : disk.image()) names += path.back();
    outcomes.insert(names);
  }
  EXPECT_THAT(outcomes, testing::ElementsAre("a", "ac", "b", "bc"));
}

TEST(SimulatedDisk, ASecondSyncDoesNotSaveWhatAFailedOneDropped) {
  std::set<bool> survived;
  for (uint64_t seed = 0; seed < 30; ++seed) {
    SimulatedDisk disk(seed, {{"/d/other", ""}});
    auto file = disk.create("/d/file").value();
    ASSERT_TRUE(disk.sync_folder("/d") && file->write(0, "data"));
    disk.schedule({.steps = 1});
    ASSERT_FALSE(file->sync());
    ASSERT_TRUE(file->sync());
    EXPECT_EQ(disk.image().at("/d/file"), "data");
    file.reset();
    disk.cut_power();
    survived.insert(disk.image().at("/d/file") == "data");
  }
  EXPECT_THAT(survived, testing::ElementsAre(false, true));
}

TEST(SimulatedDisk, ARemovedFileTakesSpaceUntilItIsClosed) {
  SimulatedDisk disk(1, {{"/d/old", std::string(1024, 'x')}});
  disk.set_capacity(1024);
  auto mapping = disk.map("/d/old").value();
  const auto file = disk.create("/d/new").value();
  ASSERT_TRUE(disk.remove("/d/old"));
  EXPECT_EQ(file->write(0, "data").error().code, ErrorCode::disk_full);
  mapping.reset();
  EXPECT_TRUE(file->write(0, "data"));
}

}  // namespace
}  // namespace oneseek::simulation
