#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <random>

namespace oneseek::cli {

/// Decides each request: which key, and whether to write it.
class Workload {
 public:
  struct Shape {
    uint64_t keys = 100'000;
    double write_share = 0;
    double zipf = 0;    ///< Key k is drawn in proportion to 1/(k+1)^zipf, so 0 is uniform.
    bool fill = false;  ///< Write the keys in order instead.
    uint64_t seed = 1;
  };

  struct Step {
    uint64_t key;
    bool write;
  };

  explicit Workload(const Shape& shape)
      : shape_(shape),
        random_(shape.seed),
        area_(area_to(1.5) - 1, area_to(static_cast<double>(shape.keys) + 0.5)) {}

  [[nodiscard]] Step next() {
    if (shape_.fill) return {filled_++ % shape_.keys, true};
    const bool write =
        shape_.write_share > 0 && std::bernoulli_distribution(shape_.write_share)(random_);
    if (shape_.zipf > 0) return {zipf_rank() - 1, write};
    return {std::uniform_int_distribution<uint64_t>(0, shape_.keys - 1)(random_), write};
  }

 private:
  /// The integral of x^-zipf from 1.
  [[nodiscard]] double area_to(double x) const {
    const double power = 1 - shape_.zipf;
    return power == 0 ? std::log(x) : std::expm1(power * std::log(x)) / power;
  }

  /// Rejection-inversion, which is exact and needs no table: draws a point of the area under the
  /// curve, and keeps it if it lies in the last rank^-zipf of the strip around its rank.
  [[nodiscard]] uint64_t zipf_rank() {
    const double power = 1 - shape_.zipf;
    for (;;) {
      const double area = area_(random_);
      const double x = std::exp(power == 0 ? area : std::log1p(power * area) / power);
      const double rank = std::clamp(std::round(x), 1.0, static_cast<double>(shape_.keys));
      if (area >= area_to(rank + 0.5) - std::pow(rank, -shape_.zipf)) {
        return static_cast<uint64_t>(rank);
      }
    }
  }

  Shape shape_;
  std::mt19937_64 random_;
  std::uniform_real_distribution<double> area_;
  uint64_t filled_ = 0;
};

}  // namespace oneseek::cli
