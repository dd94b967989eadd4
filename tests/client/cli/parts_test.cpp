#include <gmock/gmock.h>

#include "client/cli/bench/latency_histogram.h"
#include "client/cli/bench/workload.h"
#include "client/cli/quantities.h"
#include "client/cli/terminal.h"
#include "client/cli/words.h"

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

TEST(Escaping, KeepsTextAndShowsAllThatCouldCommandATerminal) {
  EXPECT_EQ(escaped("naïve 日本 😀"), "naïve 日本 😀");
  EXPECT_EQ(escaped("\x1b[2J\n\t\r\\\x7f\0"sv), R"(\x1b[2J\n\t\r\\\x7f\x00)");
  EXPECT_EQ(escaped("\xc2\x9b \xc0\xaf \xed\xa0\x80 \xe6\x97"),
            R"(\xc2\x9b \xc0\xaf \xed\xa0\x80 \xe6\x97)");
}

TEST(Escaping, JsonStaysJson) {
  EXPECT_EQ(escaped_json("{\"é\\n\":\"\x7f\xc2\x9b\"}\n"), "{\"é\\n\":\"\\u007f\\u009b\"}\n");
}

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

TEST(LatencyHistogram, QuantilesAreWithinOnePercentAndNeverTooLow) {
  LatencyHistogram histogram;
  EXPECT_EQ(histogram.quantile_ns(0.5), 0);
  for (uint64_t us = 1; us <= 10'000; ++us) histogram.add(us * 1000);
  for (const double share : {0.0001, 0.5, 0.99, 0.999, 1.0}) {
    const double ratio = static_cast<double>(histogram.quantile_ns(share)) / (share * 1e7);
    EXPECT_THAT(ratio, testing::AllOf(testing::Ge(1), testing::Le(1.01))) << share;
  }
  histogram.add(UINT64_MAX);
  EXPECT_EQ(histogram.quantile_ns(1), UINT64_MAX);
}

TEST(Workload, KeysFollowZipfsLaw) {
  constexpr int kDraws = 30'000;
  for (const double zipf : {0.0, 0.5, 0.99, 1.0, 2.0}) {
    Workload workload({.keys = 10, .zipf = zipf});
    std::vector<int> counts(10);
    for (int i = 0; i < kDraws; ++i) ++counts.at(workload.next().key);
    double weights = 0;
    for (int rank = 1; rank <= 10; ++rank) weights += std::pow(rank, -zipf);
    for (int rank = 1; rank <= 10; ++rank) {
      const double expected = kDraws * std::pow(rank, -zipf) / weights;
      EXPECT_NEAR(counts[rank - 1], expected, 4 * std::sqrt(expected)) << zipf << " " << rank;
    }
  }
}

}  // namespace
}  // namespace oneseek::cli
