#include "client/redis_connection.h"

#include <gmock/gmock.h>

#include "tests/client/outcomes.h"

namespace oneseek::client {
namespace {

TEST(RedisReply, IsTakenOnlyOnceAllOfItHasCome) {
  const std::string whole = "*2\r\n$4\r\na\r\nb\r\n:7\r\n";
  for (size_t size = 0; size < whole.size(); ++size) {
    std::string_view start(whole.data(), size);
    EXPECT_FALSE(parse_redis_reply(start).value()) << size;
    EXPECT_EQ(start.size(), size);
  }
  const std::string more = whole + "-NO way\r\n*-1\r\n";
  std::string_view input = more;
  EXPECT_THAT(parse_redis_reply(input).value()->texts, testing::ElementsAre("a\r\nb", "7"));
  EXPECT_TRUE(parse_redis_reply(input).value()->is_error);
  EXPECT_THAT(parse_redis_reply(input).value()->texts, testing::IsEmpty());
  EXPECT_EQ(input, "");
}

TEST(RedisReply, AnotherProtocolOrAnEndlessReplyIsRefused) {
  const std::string endless = "$4294967295\r\n" + std::string(2 << 20, 'x');
  for (std::string_view input : {"HTTP", "$x\r\n", "$-2\r\n", "*1\r\n*0\r\n", endless.c_str()}) {
    EXPECT_EQ(code_of(parse_redis_reply(input)), ErrorCode::unavailable) << input.substr(0, 20);
  }
}

}  // namespace
}  // namespace oneseek::client
