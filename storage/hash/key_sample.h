#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace oneseek::storage {

inline constexpr uint64_t kLastRank = ~uint64_t{0};

/// Keeps at least the kSize items of lowest `rank`: the min-hash sample behind `keys_estimate`.
/// An estimate from k of them has a standard error of 1 / sqrt(k).
template <typename T>
class KeySample {
 public:
  static constexpr size_t kSize = 8192;

  /// Every item that ranks below this has been kept.
  [[nodiscard]] uint64_t bound() const { return bound_; }
  [[nodiscard]] const std::vector<T>& items() const { return items_; }

  /// The item must rank below the bound.
  void add(const T& item) {
    items_.push_back(item);
    if (items_.size() == 2 * kSize) trim(kSize);
  }

  void trim(size_t size) {
    if (items_.size() <= size) return;
    std::ranges::nth_element(items_, items_.begin() + static_cast<ptrdiff_t>(size), {}, &T::rank);
    bound_ = items_[size].rank;
    items_.resize(size);
  }

 private:
  std::vector<T> items_;
  uint64_t bound_ = kLastRank;
};

}  // namespace oneseek::storage
