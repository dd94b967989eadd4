#include "storage/replication/frames.h"

#include "tests/storage/golden_bytes.h"
#include "tests/storage/replication/replica_fixture.h"

namespace oneseek::storage {
namespace {

using golden::number;
using golden::with_checksum;

std::string golden_frame(uint32_t kind, const std::string& payload) {
  return with_checksum(number(kind, 4) + number(payload.size(), 4)) + with_checksum(payload);
}

TEST(Frame, IsTakenOnlyWholeAndIntact) {
  std::string bytes;
  append_frame(bytes, FrameKind::message, "payload");
  ASSERT_EQ(bytes, golden_frame(8, "payload"));
  for (size_t at = 0; at < bytes.size(); ++at) {
    std::string_view part = std::string_view(bytes).substr(0, at);
    EXPECT_FALSE(must(take_frame(part, 100))) << at;
    EXPECT_EQ(part.size(), at);
    std::string changed = bytes;
    ++changed[at];
    std::string_view input = changed;
    EXPECT_FALSE(take_frame(input, 100)) << at;
  }
  std::string_view input = bytes;
  EXPECT_FALSE(take_frame(input, 6));
  EXPECT_EQ(must(take_frame(input, 7))->payload, "payload");
  EXPECT_EQ(input, "");
}

TEST(Hello, HasTheDocumentedBytes) {
  const Hello hello{.lineage = {.family = 5, .history = 6, .generation = 7},
                    .offset = 1,
                    .reclaimed_until_ms = 2,
                    .joined = true,
                    .identity = {"host", 3, 4}};
  const std::string expected =
      golden_frame(1, number(1, 8) + number(2, 8) + number(1, 1) + number(0, 1) + number(3, 2) +
                          number(4, 2) + "\4host" + number(5, 8) + number(6, 8) + number(7, 8));
  EXPECT_EQ(hello.encode(), expected);
  EXPECT_EQ(must(Hello::decode(expected)).encode(), expected);
}

TEST(Hello, AHostThatWouldBreakALineOfInfoIsRefused) {
  for (const char* host : {"a\r\nrole:master", "a,port=1", "a b"}) {
    EXPECT_FALSE(Hello::decode(Hello{.identity = {host}}.encode())) << host;
  }
}

using StreamTest = ReplicaFixture;

TEST_F(StreamTest, HasTheDocumentedBytes) {
  catch_up(primary, replica);
  put(primary, "k", "v");
  const Lineage lineage = primary.engine->progress().lineage;
  Link link = connect(primary, replica);
  must(link.send());
  must(link.send());

  // The first ticket went to the record of the role, which has no offset.
  const std::string resume = number(1, 8) + number(0, 8) + number(lineage.family, 8) +
                             number(lineage.history, 8) + number(0, 8);
  const std::string group = with_checksum(number(2, 8) + number(8, 4)) + with_checksum("\2\1kv");
  const std::string pulse =
      number(2, 8) + number(1, 8) + number(primary.clock.now_ms(), 8) + number(1, 8) + number(1, 8);
  EXPECT_EQ(link.to_replica,
            golden_frame(3, resume) + golden_frame(6, group) + golden_frame(7, pulse));
  must(link.deliver());
  must(link.acknowledge());
  EXPECT_EQ(link.to_primary, golden_frame(2, number(lineage.history, 8) + number(1, 8)));
}

}  // namespace
}  // namespace oneseek::storage
