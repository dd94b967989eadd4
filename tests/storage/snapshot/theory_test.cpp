#include "storage/theory.h"

#include "tests/storage/snapshot/snapshot_fixture.h"

namespace oneseek::storage {
namespace {

using TheoryTest = SnapshotFixture;

TheoryRow row_about(const Stats& stats, const std::string& measure) {
  for (const TheoryRow& row : theory_rows(stats)) {
    if (row.measure.find(measure) != std::string::npos) return row;
  }
  throw std::runtime_error("no row about " + measure);
}

TEST_F(TheoryTest, PredictsWhatARealTableShows) {
  const auto snapshot = build(numbered_pairs(50000));
  Reader reader = snapshot->read();
  for (int i = 0; i < 50000; ++i) must(reader.contains(std::to_string(i)));
  const Stats stats = snapshot->stats();
  // Each tolerance is about five standard deviations at this size.
  for (const auto& [measure, tolerance] : std::map<std::string, double>{
           {"draws per bucket", 0.05}, {"FKS: empty", 0.6}, {"false-positive", 0.25}}) {
    const TheoryRow row = row_about(stats, measure);
    EXPECT_NEAR(std::stod(row.observed), std::stod(row.predicted), tolerance) << measure;
  }
  EXPECT_NEAR(std::stod(row_about(stats, "squares").predicted),
              static_cast<double>(stats.tables.sum_of_squares) / 50000, 0.1);
}

TEST_F(TheoryTest, ChainsAtFullLoadFollowPoisson) {
  const Stats stats{
      .chains = {.keys = 1 << 20, .buckets = 1 << 20, .longest_chain = 8, .histogram = {1, 2, 1}}};
  EXPECT_EQ(row_about(stats, "empty").observed, "25.00%");
  EXPECT_EQ(row_about(stats, "empty").predicted, "36.79%");
  EXPECT_EQ(row_about(stats, "length 2").predicted, "18.39%");
  EXPECT_EQ(row_about(stats, "longest").predicted, "about 9; bound 3 ln n / ln ln n = 15.8");
}

TEST_F(TheoryTest, TinyStoresGiveNumbersOrNoRows) {
  EXPECT_EQ(format_theory(theory_rows({})), "");
  Stats stats = build({{"a", "b"}})->stats();
  stats.chains = {.buckets = 16, .histogram = {16}};
  const std::string text = format_theory(theory_rows(stats));
  EXPECT_THAT(text, testing::Not(testing::ContainsRegex("nan|inf")));
  EXPECT_EQ(row_about(stats, "squares").predicted, "1.00 n; at most 10 n");
}

}  // namespace
}  // namespace oneseek::storage
