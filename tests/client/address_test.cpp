#include "client/address.h"

#include <gmock/gmock.h>

#include "tests/client/outcomes.h"

namespace oneseek::client {
namespace {

TEST(Address, TakesNamesBothKindsOfNumberAndLists) {
  std::vector<std::string> texts;
  const auto addresses = parse_addresses("db:1, [::1]:2,10.0.0.1,[::2]");
  for (const Address& address : addresses.value()) texts.push_back(address.text());
  EXPECT_THAT(texts, testing::ElementsAre("db:1", "[::1]:2", "10.0.0.1:7433", "[::2]:7433"));
  for (const char* bad :
       {"", ":1", "a:", "a:0", "a:65536", "a:1x", "::1", "[::1", "[::1]2", "a,"}) {
    EXPECT_EQ(code_of(parse_addresses(bad)), ErrorCode::invalid_argument) << bad;
  }
}

TEST(Address, TakesUnixSocketsAloneAndInLists) {
  const auto addresses = parse_addresses("unix:/run/a b:1, db:1, unix:./7433").value();
  ASSERT_EQ(addresses.size(), 3);
  EXPECT_EQ(addresses[0].unix_path, "/run/a b:1");
  EXPECT_EQ(addresses[1].unix_path, "");
  EXPECT_EQ(addresses[2].text(), "unix:./7433");
}

TEST(Address, HostNamedUnixKeepsItsMeaning) {
  for (const char* text : {"unix", "unix:7433"}) {
    const Address address = parse_addresses(text).value()[0];
    EXPECT_EQ(address.host, "unix");
    EXPECT_EQ(address.unix_path, "");
  }
}

TEST(Address, UnixPathThatTheKernelWouldCutIsRefused) {
  const std::string longest = "unix:" + std::string(107, 'p');
  EXPECT_TRUE(parse_addresses(longest));
  EXPECT_THAT(parse_addresses(longest + "p").error().message, testing::HasSubstr("107 bytes"));
  EXPECT_EQ(code_of(parse_addresses("unix:")), ErrorCode::invalid_argument);
  EXPECT_EQ(code_of(parse_addresses({"unix:a\0b", 8})), ErrorCode::invalid_argument);
}

TEST(Address, SentinelsHaveTheirOwnDefaultPortAndAName) {
  const SentinelAddress parsed = parse_sentinel_address("sentinel://a:1, b,[::1]/my-main").value();
  std::vector<std::string> texts;
  texts.reserve(parsed.sentinels.size());
  for (const Address& address : parsed.sentinels) texts.push_back(address.text());
  EXPECT_THAT(texts, testing::ElementsAre("a:1", "b:26379", "[::1]:26379"));
  EXPECT_EQ(parsed.name, "my-main");
  EXPECT_FALSE(names_sentinels("sentinel:26379"));
}

TEST(Address, BadAddressOfSentinelsIsRefusedWithoutItsPassword) {
  for (const char* bad : {"sentinel://", "sentinel://a", "sentinel://a/", "sentinel:///main",
                          "sentinel://a,/main", "sentinel://a:0/main", "sentinel://unix:s/main",
                          "sentinel://:secret@a/main", "sentinel://:secret/1@a/main"}) {
    const Result<SentinelAddress> parsed = parse_sentinel_address(bad);
    ASSERT_EQ(code_of(parsed), ErrorCode::invalid_argument) << bad;
    EXPECT_THAT(parsed.error().message, testing::Not(testing::HasSubstr("secret")));
  }
}

}  // namespace
}  // namespace oneseek::client
