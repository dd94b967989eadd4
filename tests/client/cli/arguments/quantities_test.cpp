#include "client/cli/arguments/quantities.h"

#include <gmock/gmock.h>

namespace oneseek::cli {
namespace {

using namespace std::literals;

TEST(Duration, TakesUnitsFractionsAndSums) {
  const std::pair<const char*, std::chrono::milliseconds> cases[] = {
      {"0", 0ms},       {"90", 90s},  {"500ms", 500ms}, {"1.5s", 1500ms},
      {"1h30m", 90min}, {"7d", 168h}, {"2w", 336h},     {"0.1ms", 1ms}};
  for (const auto& [text, duration] : cases) EXPECT_EQ(parse_duration(text).value(), duration);
  for (const char* bad : {"", "s", "-1s", "1x", "1h30", "1 s", "1e3", "1..2s", "99999999999d"}) {
    EXPECT_FALSE(parse_duration(bad)) << bad;
  }
}

}  // namespace
}  // namespace oneseek::cli
