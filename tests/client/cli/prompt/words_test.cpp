#include "client/cli/prompt/words.h"

#include <gmock/gmock.h>

#include "client/cli/io/terminal.h"

namespace oneseek::cli {
namespace {

TEST(Words, ReadBackWhatWasEscaped) {
  std::string bytes;
  for (int byte = 0; byte < 256; ++byte) {
    if (byte != '"') bytes += static_cast<char>(byte);
  }
  EXPECT_THAT(split_words('"' + escaped(bytes) + '"').value(), testing::ElementsAre(bytes));
  EXPECT_THAT(split_words(R"( set  "" 'a\n b'c d\ e)").value(),
              testing::ElementsAre("set", "", R"(a\n bc)", "d e"));
  for (const char* bad : {"'open", "\"open", "end\\", "\\x1", "\\x1g"}) {
    EXPECT_FALSE(split_words(bad)) << bad;
  }
}

TEST(Words, JsonStaysAsTyped) {
  EXPECT_THAT(split_words(R"(set j {"a": "b \"c\"\n"} ["x"] '{"y":1}')").value(),
              testing::ElementsAre("set", "j", R"({"a": "b \"c\"\n"})", R"(["x"])", R"({"y":1})"));
  EXPECT_THAT(split_words(R"(["a"]* {tag}:"b c" [ ( x{"a":1})").value(),
              testing::ElementsAre("[a]*", "{tag}:b c", "[", "(", "x{a:1}"));
}

}  // namespace
}  // namespace oneseek::cli
