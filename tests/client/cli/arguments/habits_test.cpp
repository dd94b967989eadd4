#include "client/cli/arguments/habits.h"

#include <gmock/gmock.h>

namespace oneseek::cli {
namespace {

TEST(Habits, ASlipGetsItsCommandAndARedisCommandGetsCall) {
  EXPECT_THAT(no_such_command("scna", ""), testing::EndsWith("did you mean `scan`?"));
  EXPECT_THAT(no_such_command("Imprt", "a"), testing::EndsWith("did you mean `import`?"));
  EXPECT_THAT(no_such_command("snapshots", ""), testing::EndsWith("did you mean `snapshot`?"));
  EXPECT_THAT(no_such_command("snapshot", "lsit"), testing::EndsWith("`snapshot list`?"));
  for (const std::string word : {"hget", "MSET", "pttl", "zscan", "keys", "lpush", "decr", "info"})
    EXPECT_THAT(no_such_command(word, "a"), testing::HasSubstr("`call " + word));
}

TEST(Habits, MinusHIsAHostOnlyBeforeAHost) {
  EXPECT_EQ(our_option_for("-h", "cache"), "--server");
  for (const char* next : {"", "get", "snapshot", "help", "--tls"})
    EXPECT_EQ(our_option_for("-h", next), "-h");
}

}  // namespace
}  // namespace oneseek::cli
