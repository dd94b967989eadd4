#include <cmath>

#include "storage/snapshot/fingerprint_layout.h"
#include "tests/storage/snapshot/snapshot_fixture.h"

namespace oneseek::storage {
namespace {

using FingerprintsTest = SnapshotFixture;

TEST_F(FingerprintsTest, HoldEveryMemberAndFewOthersInBitsPlusThreeBitsAKey) {
  constexpr int kStrangers = 30000;
  const Pairs pairs = numbered_pairs(10000);
  for (const unsigned bits : {1U, 7U, 10U, 32U}) {
    const auto snapshot = build(pairs, {.fingerprint_bits = bits, .sort_limits = {100000, 3}});
    must(snapshot->verify());
    EXPECT_EQ(snapshot->keys(), pairs.size());
    EXPECT_EQ(snapshot->fingerprint_bits(), bits);
    EXPECT_LT(8 * snapshot->size_bytes(), (bits + 3) * pairs.size());
    EXPECT_THAT(file_contents(path_), testing::Not(testing::HasSubstr("key:")));

    Reader reader = snapshot->read();
    for (const auto& [key, value] : pairs) ASSERT_TRUE(must(reader.contains(key))) << key;
    int passed = 0;
    for (int i = 0; i < kStrangers; ++i) passed += must(reader.contains("x" + std::to_string(i)));
    const double expected = kStrangers * -std::expm1(-std::ldexp(1, -static_cast<int>(bits)));
    EXPECT_NEAR(passed, expected, 5 * std::sqrt(expected)) << bits;
  }
}

TEST_F(FingerprintsTest, WorkAtTheEdgesOfABlock) {
  for (const size_t count : {0, 1, 2, 511, 512, 513}) {
    const Pairs pairs = numbered_pairs(count);
    const auto snapshot = build(pairs, {.fingerprint_bits = 29});
    must(snapshot->verify());
    for (const auto& [key, value] : pairs) ASSERT_TRUE(must(snapshot->read().contains(key)));
    EXPECT_FALSE(must(snapshot->read().contains("stranger")));
    EXPECT_FALSE(snapshot->read().get("key:0"));
  }
}

TEST_F(FingerprintsTest, RepeatedKeysTakeNoRoom) {
  const auto building = builder({.fingerprint_bits = 10, .sort_limits = {1000, 2}});
  for (int i = 0; i < 3000; ++i) must(building->add(std::to_string(i % 3), ""));
  EXPECT_EQ(must(building->finish()), 3U);
}

TEST_F(FingerprintsTest, BitsOutOfRangeAreRefused) {
  for (const unsigned bits : {0U, 33U, 64U, 100U}) {
    EXPECT_EQ(code_of(SnapshotBuilder::create({.path = path_, .fingerprint_bits = bits})),
              ErrorCode::invalid_argument);
  }
}

TEST_F(FingerprintsTest, EveryChangedByteAndEveryCutIsFoundAndNoMemberIsDenied) {
  const Pairs pairs = numbered_pairs(1100);
  build(pairs, {.fingerprint_bits = 3});
  const std::string content = file_contents(path_);
  for (size_t offset = 0; offset < content.size(); ++offset) {
    overwrite_file(path_, content.substr(0, offset));
    EXPECT_EQ(code_of(Snapshot::open(path_)), ErrorCode::damaged) << offset;

    overwrite_file(path_, content);
    flip_byte(path_, offset);
    const auto snapshot = Snapshot::open(path_);
    const Result<> verified =
        snapshot.and_then([](const auto& opened) { return opened->verify(); });
    ASSERT_EQ(code_of(verified), ErrorCode::damaged) << offset;
    EXPECT_THAT(verified.error().message, testing::HasSubstr(path_));
    if (!snapshot || offset % 16 != 0) continue;
    for (const auto& [key, value] : pairs) {
      ASSERT_TRUE((*snapshot)->read().contains(key).value_or(true)) << offset;
    }
  }
}

TEST_F(FingerprintsTest, ANewerVersionIsRefused) {
  build({}, {.fingerprint_bits = 8});
  overwrite_file(path_, encode_file_header(kFingerprintFile, 2) +
                            file_contents(path_).substr(kFileHeaderBytes));
  EXPECT_EQ(code_of(Snapshot::open(path_)), ErrorCode::unsupported);
}

}  // namespace
}  // namespace oneseek::storage
