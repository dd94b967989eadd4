#include "storage/base/glob.h"

#include <gtest/gtest.h>

#include <string>

namespace oneseek::storage {
namespace {

TEST(Glob, FollowsTheRulesOfRedis) {
  const struct {
    std::string_view pattern, text;
    bool matches;
  } cases[] = {
      {"", "", true},
      {"", "a", false},
      {"*", "", true},
      {"**", "", false},
      {"?", "", false},
      {"a**", "a", true},
      {"h?llo", "hello", true},
      {"h?llo", "hllo", false},
      {"h*llo", "hllo", true},
      {"*ab", "aab", true},
      {"*ab", "aba", false},
      {"*a*b*", "xxbxaxbx", true},
      {"Hello", "hello", false},
      {"h[ae]llo", "hallo", true},
      {"h[ae]llo", "hillo", false},
      {"h[^e]llo", "hallo", true},
      {"h[^e]llo", "hello", false},
      {"[a-c]", "b", true},
      {"[c-a]", "b", true},
      {"[a-c]", "-", false},
      {"[a-\xff]", "\x80", true},
      {"[a-]", "_", true},
      {"[\\]]", "]", true},
      {"[*]", "a", false},
      {"[]", "a", false},
      {"[^]", "a", true},
      {"[ab", "b", true},
      {"[", "[", false},
      {"\\*", "*", true},
      {"\\*", "a", false},
      {"a\\", "a\\", true},
  };
  for (const auto& [pattern, text, matches] : cases) {
    EXPECT_EQ(glob_matches(pattern, text), matches) << pattern << " against " << text;
  }
}

// A matcher that tried every split among the stars would never finish this.
TEST(Glob, ManyStarsDoNotMultiplyTheWork) {
  std::string pattern;
  for (int i = 0; i < 1000; ++i) pattern += "a*";
  const std::string text(10'000, 'a');
  EXPECT_FALSE(glob_matches(pattern + "b", text));
  EXPECT_TRUE(glob_matches(pattern + "b", text + "b"));
}

}  // namespace
}  // namespace oneseek::storage
