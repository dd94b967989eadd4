#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "tests/bench/programs/dataset.h"
#include "tests/bench/programs/program.h"

namespace oneseek::bench {

inline constexpr size_t kBatchKeys = 32;
using PairBatch = std::span<const Pair, kBatchKeys>;

/// Lookups of records that are drawn uniformly from [first, first + keys).
struct Lookups {
  uint64_t keys = 0;
  double seconds = 0;
  uint64_t first = 0;

  /// How many a second. `answer` takes a PairBatch and says whether all its answers were right.
  /// Drawing the records is not timed.
  template <typename Answer>
  [[nodiscard]] double rate(const Answer& answer) const {
    std::mt19937_64 random(std::random_device{}());
    std::vector<Pair> pairs(32 * kBatchKeys);
    double spent_s = 0;
    double done = 0;
    for (const Stopwatch whole; whole.seconds() < seconds;) {
      for (Pair& pair : pairs) pair = Pair(first + storage::scale(random(), keys));
      const Stopwatch round;
      for (size_t at = 0; at < pairs.size(); at += kBatchKeys) {
        require(answer(PairBatch(&pairs[at], kBatchKeys)), "a lookup gave a wrong answer");
      }
      spent_s += round.seconds();
      done += static_cast<double>(pairs.size());
    }
    return done / spent_s;
  }
};

/// Makes an answer for a batch out of one for a single Pair.
template <typename Answer>
[[nodiscard]] auto one_at_a_time(Answer answer) {
  return [answer](PairBatch pairs) { return std::ranges::all_of(pairs, answer); };
}

template <typename Key = std::string_view>
[[nodiscard]] std::array<Key, kBatchKeys> keys_of(PairBatch pairs) {
  std::array<Key, kBatchKeys> keys;
  std::ranges::transform(pairs, keys.begin(), [](const Pair& pair) { return Key(pair.key()); });
  return keys;
}

}  // namespace oneseek::bench
