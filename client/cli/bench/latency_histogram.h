#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <vector>

namespace oneseek::cli {

/// Counts latencies in buckets that are at most 1/128 as wide as their values.
class LatencyHistogram {
 public:
  void add(uint64_t ns) {
    const int shift = std::max(0, static_cast<int>(std::bit_width(ns)) - kBits - 1);
    ++counts_[(static_cast<size_t>(shift) << kBits) + (ns >> shift)];
    ++total_;
    sum_ns_ += static_cast<double>(ns);
    max_ns_ = std::max(max_ns_, ns);
  }

  /// A latency that at least this share of all did not exceed. It errs upwards.
  [[nodiscard]] uint64_t quantile_ns(double share) const {
    const double wanted = std::ceil(share * static_cast<double>(total_));
    uint64_t seen = 0;
    for (size_t bucket = 0; bucket < counts_.size(); ++bucket) {
      seen += counts_[bucket];
      if (static_cast<double>(seen) < wanted) continue;
      const size_t shift = std::max<size_t>(bucket >> kBits, 1) - 1;
      return std::min(max_ns_, ((bucket - (shift << kBits) + 1) << shift) - 1);
    }
    return max_ns_;
  }

  [[nodiscard]] double mean_ns() const {
    return total_ == 0 ? 0 : sum_ns_ / static_cast<double>(total_);
  }

 private:
  static constexpr int kBits = 7;

  std::vector<uint64_t> counts_ = std::vector<uint64_t>((64 - kBits + 1) << kBits);
  uint64_t total_ = 0;
  double sum_ns_ = 0;
  uint64_t max_ns_ = 0;
};

}  // namespace oneseek::cli
