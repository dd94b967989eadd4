#include "storage/store/manifest.h"

#include <gtest/gtest.h>

#include "tests/storage/golden_bytes.h"

namespace oneseek::storage {
namespace {

TEST(Manifest, HasTheDocumentedBytesAtVersionTwo) {
  using golden::number;
  using golden::with_checksum;
  SeededRandom random(1);
  const Lineage lineage{.family = 20, .history = 21, .generation = 22, .ancestors = {{1, 2, 3, 4}}};
  const Manifest manifest{
      .store = {1, 2},
      .hasher = KeyHasher::draw(random),
      .flushed = 3,
      .logs = {4, 5},
      .runs = {{{6, 7, 8, 2}}},
      .role = Role{.follows = true, .note = "note", .joined = true}.encode_with(lineage, {18, 19}),
      .confirmed = 9,
      .reclaimed_until_ms = 10,
      .backlog = {{11, {12, 13}, 14}}};
  const auto words = [](std::initializer_list<uint64_t> values) {
    std::string bytes;
    for (const uint64_t value : values) bytes += number(value, 8);
    return bytes;
  };

  const std::string role =
      "\1\1" + words({18, 19}) + number(56, 1) + words({20, 21, 22, 1, 2, 3, 4}) + "note";
  const std::string runs = number(1, 4) + number(1, 4) + words({6, 7, 8}) + number(2, 4);
  const std::string backlog = number(1, 4) + words({11, 12, 13, 14});
  const std::string space_map = number(2, 4) + number(0, 4) + number(0, 4);
  const std::string expected =
      with_checksum(with_checksum("ONESEEKM" + number(2, 4)) + words({1, 2}) +
                    std::string(bytes_of(&manifest.hasher)) + words({3, 4, 5}) + runs +
                    words({9, 10}) + backlog + number(role.size(), 1) + role + space_map);
  EXPECT_EQ(manifest.encode(), expected);
  EXPECT_EQ(Manifest::decode(expected, "manifest").value().encode(), expected);
}

}  // namespace
}  // namespace oneseek::storage
