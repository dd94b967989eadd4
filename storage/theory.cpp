#include "storage/theory.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "storage/table/bloom_filter.h"

namespace oneseek::storage {
namespace {

double ratio(uint64_t part, uint64_t whole) {
  return static_cast<double>(part) / static_cast<double>(whole);
}

std::string percent(double share) {
  return fmt::format("{:.2f}%", 100 * share);
}

/// How many of `balls`, thrown at random into `bins`, land in one given bin. In the tables the
/// arguments are averages over blocks, so they need not be whole.
class BinLoad {
 public:
  BinLoad(double balls, double bins) {
    constexpr size_t kMostLoads = 256;
    // One bin takes every ball; the slack keeps the recurrence finite.
    const double hit = 1 / std::max(bins, 1.001);
    double chance = std::exp(balls * std::log1p(-hit));
    for (double load = 0; chances_.size() < kMostLoads; ++load) {
      chances_.push_back(chance);
      chance *= std::max(0.0, balls - load) / (load + 1) * hit / (1 - hit);
    }
  }

  [[nodiscard]] double exactly(size_t load) const { return chances_[load]; }
  [[nodiscard]] double at_least(size_t load) const {
    return mean_of([&](size_t other) { return other >= load ? 1.0 : 0.0; });
  }
  template <typename Function>
  [[nodiscard]] double mean_of(const Function& function) const {
    double sum = 0;
    for (size_t load = 0; load < chances_.size(); ++load) sum += chances_[load] * function(load);
    return sum;
  }
  /// The median of the highest load among `bins` such bins.
  [[nodiscard]] size_t usual_highest(uint64_t bins) const {
    size_t load = 1;
    while (static_cast<double>(bins) * at_least(load + 1) > std::log(2.0)) ++load;
    return load;
  }

 private:
  std::vector<double> chances_;
};

/// One over the chance that `size` keys fall into distinct slots out of size².
double expected_bucket_draws(size_t size) {
  double chance = 1;
  for (size_t placed = 1; placed < size; ++placed) chance *= 1 - ratio(placed, size * size);
  return size == 0 ? 0 : 1 / chance;
}

void add_chain_rows(const ChainStats& chains, std::vector<TheoryRow>& rows) {
  const uint64_t counted =
      std::accumulate(chains.histogram.begin(), chains.histogram.end(), uint64_t{0});
  if (counted == 0 || chains.buckets == 0) return;
  const auto keys = static_cast<double>(chains.keys);
  const BinLoad chain(keys, static_cast<double>(chains.buckets));
  for (size_t length = 0; length < chains.histogram.size(); ++length) {
    const bool last = length + 1 == chains.histogram.size();
    rows.push_back(
        {length == 0 ? "memory table: empty buckets"
                     : fmt::format("memory table: chains of length {}{}", length, last ? "+" : ""),
         percent(ratio(chains.histogram[length], counted)),
         percent(last ? chain.at_least(length) : chain.exactly(length))});
  }
  std::string longest =
      chains.keys == 0 ? "0" : fmt::format("about {}", chain.usual_highest(chains.buckets));
  constexpr uint64_t kFewestKeysForBound = 16;  // Below e^e, the bound's denominator is under 1.
  if (chains.keys >= kFewestKeysForBound) {
    longest += fmt::format("; bound 3 ln n / ln ln n = {:.1f}",
                           3 * std::log(keys) / std::log(std::log(keys)));
  }
  rows.push_back({"memory table: longest chain", std::to_string(chains.longest_chain), longest});
}

void add_fks_rows(const TableStats& tables, std::vector<TheoryRow>& rows) {
  const BinLoad bucket(ratio(tables.records, tables.blocks), ratio(tables.buckets, tables.blocks));
  const double squares = 1 + ratio(tables.records - tables.blocks, tables.buckets);
  rows.push_back({"FKS: sum of squares",
                  fmt::format("{} = {:.2f} n", tables.sum_of_squares,
                              ratio(tables.sum_of_squares, tables.records)),
                  fmt::format("{:.2f} n; at most 10 n", squares)});
  rows.push_back({"FKS: draws per block",
                  fmt::format("{:.2f}", ratio(tables.block_draws, tables.blocks)),
                  "about 1; bound 2"});
  rows.push_back(
      {"FKS: draws per bucket",
       fmt::format("{:.2f}", ratio(tables.bucket_draws, tables.buckets - tables.empty_buckets)),
       fmt::format("{:.2f}; bound 2", bucket.mean_of(expected_bucket_draws) / bucket.at_least(1))});
  rows.push_back({"FKS: empty buckets", percent(ratio(tables.empty_buckets, tables.buckets)),
                  percent(bucket.exactly(0))});
  rows.push_back({"FKS: largest bucket (longest chain)", std::to_string(tables.largest_bucket),
                  fmt::format("about {}", bucket.usual_highest(tables.buckets))});
}

void add_filter_row(const Stats& stats, std::vector<TheoryRow>& rows) {
  const TableStats& tables = stats.tables;
  const BinLoad line(ratio(tables.records, tables.blocks),
                     ratio(tables.filter_bits / BloomLine::kBits, tables.blocks));
  const double predicted = line.mean_of([](size_t keys) {
    return std::pow(1 - std::pow(63.0 / 64, keys), BloomLine{}.words.size());
  });
  const uint64_t absent = stats.filter_false_positives + stats.filter_rejections;
  rows.push_back(
      {"filter: false-positive rate",
       absent == 0
           ? "none asked yet"
           : fmt::format("{} of {}", percent(ratio(stats.filter_false_positives, absent)), absent),
       fmt::format("{} at {:.1f} bits a key", percent(predicted),
                   ratio(tables.filter_bits, tables.records))});
}

}  // namespace

std::vector<TheoryRow> theory_rows(const Stats& stats) {
  std::vector<TheoryRow> rows;
  add_chain_rows(stats.chains, rows);
  if (stats.tables.blocks > 0) {
    add_fks_rows(stats.tables, rows);
    add_filter_row(stats, rows);
  }
  return rows;
}

std::string format_theory(const std::vector<TheoryRow>& rows) {
  if (rows.empty()) return {};
  std::vector<TheoryRow> lines = {{"measure", "observed", "theory predicts"}};
  lines.insert(lines.end(), rows.begin(), rows.end());
  size_t measure_width = 0;
  size_t observed_width = 0;
  for (const TheoryRow& line : lines) {
    measure_width = std::max(measure_width, line.measure.size());
    observed_width = std::max(observed_width, line.observed.size());
  }
  std::string text;
  for (const TheoryRow& line : lines) {
    text += fmt::format("{:<{}}  {:<{}}  {}\n", line.measure, measure_width, line.observed,
                        observed_width, line.predicted);
  }
  return text;
}

}  // namespace oneseek::storage
