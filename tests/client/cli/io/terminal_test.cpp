#include "client/cli/io/terminal.h"

#include <gmock/gmock.h>

namespace oneseek::cli {
namespace {

using namespace std::literals;

TEST(Escaping, KeepsTextAndShowsAllThatCouldCommandATerminal) {
  EXPECT_EQ(escaped("naïve 日本 😀"), "naïve 日本 😀");
  EXPECT_EQ(escaped("\x1b[2J\n\t\r\\\x7f\0"sv), R"(\x1b[2J\n\t\r\\\x7f\x00)");
  EXPECT_EQ(escaped("\xc2\x9b \xc0\xaf \xed\xa0\x80 \xe6\x97"),
            R"(\xc2\x9b \xc0\xaf \xed\xa0\x80 \xe6\x97)");
}

TEST(Escaping, JsonStaysJson) {
  EXPECT_EQ(escaped_json("{\"é\\n\":\"\x7f\xc2\x9b\"}\n"), "{\"é\\n\":\"\\u007f\\u009b\"}\n");
}

}  // namespace
}  // namespace oneseek::cli
