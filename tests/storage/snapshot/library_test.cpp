#include <thread>

#include "oneseek/snapshot.h"
#include "storage/base/limits.h"
#include "tests/storage/snapshot/snapshot_fixture.h"

namespace oneseek::storage {
namespace {

using SnapshotLibraryTest = SnapshotFixture;
using Library = oneseek::Snapshot;

void expect_library_answers(const Library& snapshot, const Pairs& pairs) {
  std::vector<std::string_view> keys;
  for (const auto& [key, value] : pairs) {
    keys.emplace_back(key);
    keys.push_back(std::string_view(key).substr(1));
  }
  keys.emplace_back("absent");
  std::vector<std::optional<std::string_view>> values(keys.size(), "stale");
  must(snapshot.get_many(keys, values));
  for (size_t i = 0; i < keys.size(); ++i) {
    const auto found = pairs.find(std::string(keys[i]));
    std::optional<std::string_view> expected;
    if (found != pairs.end()) expected = found->second;
    ASSERT_EQ(values[i], expected) << keys[i];
    ASSERT_EQ(must(snapshot.get(keys[i])), expected) << keys[i];
    ASSERT_EQ(must(snapshot.contains(keys[i])), expected.has_value()) << keys[i];
  }
}

TEST_F(SnapshotLibraryTest, AnswersOneKeyOrABatchOnManyThreads) {
  Pairs pairs = numbered_pairs(2500);
  pairs["large"] = std::string(100000, 'v');
  for (const unsigned digest_bits : {61U, 8U}) {
    build(pairs, {.digest_bits = digest_bits});
    const Library snapshot = must(Library::open(path_));
    EXPECT_EQ(snapshot.size(), pairs.size());
    const std::jthread other([&] { expect_library_answers(snapshot, pairs); });
    expect_library_answers(snapshot, pairs);
  }
}

TEST_F(SnapshotLibraryTest, ACompressedFileGivesCopiesAndNoViews) {
  Pairs pairs = numbered_pairs(500, "a value that is much like all others: ");
  pairs["large"] = std::string(100000, 'v');
  build(pairs, {.dictionary_bytes = 1024});
  const Library snapshot = must(Library::open(path_));
  for (const auto& [key, value] : pairs) ASSERT_EQ(must(snapshot.get_copy(key)), value);
  EXPECT_EQ(must(snapshot.get_copy("absent")), std::nullopt);
  EXPECT_TRUE(snapshot.get("key:1").error().message.ends_with("read it with get_copy"));
}

TEST_F(SnapshotLibraryTest, EachDatabaseHasItsOwnKeys) {
  const auto building = builder();
  must(building->add("key", "in 3", kNoExpiry, 3));
  must(building->add("other", "in 3", kNoExpiry, 3));
  must(building->add("key", "in 9", kNoExpiry, 9));
  must(building->finish());
  const Library snapshot = must(Library::open(path_));
  expect_library_answers(snapshot.database(3), {{"key", "in 3"}, {"other", "in 3"}});
  expect_library_answers(snapshot.database(3).database(9), {{"key", "in 9"}});
  EXPECT_EQ(snapshot.database(3).size(), 2);
  for (const Library& empty : {snapshot, snapshot.database(4), snapshot.database(UINT32_MAX)}) {
    EXPECT_EQ(empty.size(), 0);
    EXPECT_EQ(must(empty.get("key")), std::nullopt);
  }
}

TEST_F(SnapshotLibraryTest, OutlivesTheReplacementOfItsFile) {
  build({{"a", "1"}});
  const Library old = must(Library::open(path_));
  build({});
  expect_library_answers(old, {{"a", "1"}});
  expect_library_answers(must(Library::open(path_)), {});
}

TEST_F(SnapshotLibraryTest, AnExpiredKeyIsAbsent) {
  const auto building = builder();
  must(building->add("absent", "1"));
  must(building->add("absent", "2", 1));
  must(building->add("later", "3", INT64_MAX));
  must(building->finish());
  expect_library_answers(must(Library::open(path_)), {{"later", "3"}});
}

TEST_F(SnapshotLibraryTest, FingerprintsAnswerOnlyContains) {
  build({{"a", ""}}, {.fingerprint_bits = 32});
  const Library snapshot = must(Library::open(path_));
  EXPECT_TRUE(must(snapshot.contains("a")));
  EXPECT_FALSE(must(snapshot.contains("b")));
  EXPECT_EQ(code_of(snapshot.get("a")), ErrorCode::invalid_argument);
  EXPECT_EQ(code_of(snapshot.get_many({}, {})), ErrorCode::invalid_argument);
}

TEST_F(SnapshotLibraryTest, AKeyPastTheLimitIsRefused) {
  const std::string longest(kMaxKeyBytes, 'k');
  build({{longest, "1"}});
  const Library snapshot = must(Library::open(path_));
  expect_library_answers(snapshot, {{longest, "1"}});

  const std::string too_long = longest + 'k';
  const std::string_view key = too_long;
  std::optional<std::string_view> value;
  EXPECT_EQ(code_of(snapshot.get(key)), ErrorCode::limit_exceeded);
  EXPECT_EQ(code_of(snapshot.get_many({&key, 1}, {&value, 1})), ErrorCode::limit_exceeded);
  EXPECT_EQ(code_of(snapshot.contains(key)), ErrorCode::limit_exceeded);
}

TEST_F(SnapshotLibraryTest, DamageIsAnErrorAndNeverAnAnswer) {
  for (const size_t value_bytes : {20, 20000}) {
    build({{"a", std::string(value_bytes, 'v')}});
    flip_byte(path_, file_contents(path_).find("vvvv") + 10);
    const Library snapshot = must(Library::open(path_));
    const std::string_view key = "a";
    std::optional<std::string_view> value;
    EXPECT_EQ(code_of(snapshot.get(key)), ErrorCode::damaged);
    EXPECT_EQ(code_of(snapshot.get_many({&key, 1}, {&value, 1})), ErrorCode::damaged);
    EXPECT_EQ(code_of(snapshot.get_many({&key, 1}, {})), ErrorCode::invalid_argument);
    EXPECT_EQ(code_of(snapshot.verify()), ErrorCode::damaged);
  }
}

}  // namespace
}  // namespace oneseek::storage
