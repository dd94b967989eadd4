#include "server/redis/resp_encoder.h"

#include <gtest/gtest.h>

#include <limits>

namespace oneseek::server::redis {
namespace {

std::string rich_types_in(commands::Dialect dialect) {
  BufferBudget budget(size_t{1} << 20);
  Replies replies(budget);
  RespEncoder reply(replies, dialect);
  reply.push(2);
  reply.map(1);
  reply.verbatim("txt", "hi");
  reply.boolean(true);
  reply.set(4);
  reply.real(0.1);
  reply.real(-std::numeric_limits<double>::infinity());
  reply.big_number("12");
  reply.null_array();
  return {replies.reserve(0) - replies.unfinished_bytes(), replies.unfinished_bytes()};
}

TEST(RespEncoder, Resp3HasEachRichType) {
  EXPECT_EQ(
      rich_types_in(commands::Dialect::rich),
      ">2\r\n%1\r\n=6\r\ntxt:hi\r\n#t\r\n~4\r\n,0.10000000000000001\r\n,-inf\r\n(12\r\n_\r\n");
}

TEST(RespEncoder, Resp2HasABasicTypeForEach) {
  EXPECT_EQ(rich_types_in(commands::Dialect::basic),
            "*2\r\n*2\r\n$2\r\nhi\r\n:1\r\n*4\r\n$19\r\n0.10000000000000001\r\n$4\r\n-inf\r\n"
            "$2\r\n12\r\n*-1\r\n");
}

TEST(RespEncoder, AnErrorIsOneLineWithOnePrefix) {
  EXPECT_EQ(encode_error({ErrorCode::unavailable, "-a\r\nb"}), "-ERR -a  b\r\n");
  EXPECT_EQ(encode_error(commands::transaction_aborted({ErrorCode::disk_full, "full"})),
            "-EXECABORT Transaction discarded because of: MISCONF full\r\n");
}

}  // namespace
}  // namespace oneseek::server::redis
