// golden/v1 is what `oneseek_simulate --sample` wrote in the first format. Every release must read
// it, so it never changes: a new format adds a folder beside it.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <filesystem>

#include "storage/check/verify.h"
#include "storage/format/checksum.h"
#include "tests/simulation/sample_store.h"

namespace oneseek::simulation {
namespace {

DiskImage golden_store(const std::string& name) {
  const std::filesystem::path folder = ONESEEK_GOLDEN_FOLDER "/v1/" + name;
  DiskImage image;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder)) {
    if (!entry.is_regular_file()) continue;
    image[SimulatedStore::kFolder / entry.path().lexically_relative(folder)] =
        storage::system_file_system().map(entry.path()).value()->bytes();
  }
  return image;
}

void expect_every_record(storage::Reader reader, const Contents& right) {
  EXPECT_TRUE(scan_all(reader).value() == right);
  for (const auto& [key, value] : right) {
    const auto item = reader.get(key).value();
    ASSERT_TRUE(item) << key;
    EXPECT_EQ(item->value, value.bytes);
    EXPECT_EQ(item->expires_at_ms, value.expires_at_ms);
  }
}

void expect_golden_store(const std::string& name, const Contents& right) {
  SCOPED_TRACE(name);
  SimulatedStore store(1, golden_store(name));
  EXPECT_THAT(storage::verify_store(store.disk, SimulatedStore::kFolder).value().damage,
              testing::IsEmpty());
  ASSERT_TRUE(store.open());
  expect_every_record(store.engine->read(), right);
  ASSERT_TRUE(store.engine->compact());
  expect_every_record(store.engine->read(), right);
}

void expect_golden_snapshots(const std::string& name, const Contents& right, unsigned bits) {
  SCOPED_TRACE(name);
  SimulatedStore store(1, golden_store(name));
  ASSERT_TRUE(store.open());
  expect_every_record(store.catalog->find("values").value()->read(), right);

  const auto members = store.catalog->find("members").value();
  EXPECT_EQ(members->fingerprint_bits(), bits);
  for (const auto& [key, value] : right) {
    EXPECT_TRUE(members->read().contains(key).value()) << key;
    EXPECT_FALSE(members->read().contains(key + "?").value()) << key;
  }
}

TEST(Golden, TheStoresOpenWithEveryRecord) {
  expect_golden_store("small", sample_store_contents());
  expect_golden_store("merging", merging_store_contents());
  expect_golden_store("cleared", cleared_store_contents());
}

TEST(Golden, TheSnapshotsOpenWithEveryRecord) {
  expect_golden_snapshots("small", sample_snapshot_contents(), 24);
  expect_golden_snapshots("merging", merging_snapshot_contents(), 27);
}

TEST(Golden, AFileOfANewerVersionIsRefusedAsSuchAndLeftAlone) {
  const DiskImage golden = golden_store("small");
  ASSERT_EQ(golden.size(), 7) << "a manifest, two logs, two tables and two snapshots";
  for (const auto& [path, bytes] : golden) {
    DiskImage image = golden;
    char* header = image[path].data();
    storage::seal(header, storage::store(header + 8, uint32_t{1000}));

    SimulatedStore store(1, image);
    Result<> outcome = store.open();
    for (const char* name : {"values", "members"}) {
      if (outcome) outcome = store.catalog->find(name).map([](auto&&) {});
    }
    ASSERT_FALSE(outcome) << path;
    EXPECT_EQ(outcome.error().code, ErrorCode::unsupported);
    EXPECT_THAT(outcome.error().message,
                testing::HasSubstr(path + " has the newer format version 1000"));
    EXPECT_TRUE(store.disk.image() == image) << path;
  }
}

}  // namespace
}  // namespace oneseek::simulation
