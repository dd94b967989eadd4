#include "storage/maintenance/merge_policy.h"

#include <gtest/gtest.h>

#include <numeric>

namespace oneseek::storage {
namespace {

TEST(MergePolicy, LeavesALargeRunOutOfAMergeOfSmallOnes) {
  const RunWindow window = most_even_window(std::vector<uint64_t>{10, 10, 10, 10, 5000});
  EXPECT_EQ(window.begin, 0);
  EXPECT_EQ(window.count, 4);
}

TEST(MergePolicy, RewritesEachByteOnlyAFewTimes) {
  for (const auto& [flushes, most_rewrites] : {std::pair{40, 1.0}, {400, 3.5}, {4000, 7.0}}) {
    std::vector<uint64_t> sizes;
    double rewritten = 0;
    for (int i = 0; i < flushes; ++i) {
      sizes.insert(sizes.begin(), 1000);
      if (sizes.size() <= 8) continue;
      const RunWindow window = most_even_window(sizes);
      const auto begin = sizes.begin() + static_cast<ptrdiff_t>(window.begin);
      const auto end = begin + static_cast<ptrdiff_t>(window.count);
      *begin = std::accumulate(begin, end, uint64_t{0});
      rewritten += static_cast<double>(*begin);
      sizes.erase(begin + 1, end);
    }
    EXPECT_LE(rewritten / (1000.0 * flushes), most_rewrites) << flushes << " flushes";
  }
}

}  // namespace
}  // namespace oneseek::storage
