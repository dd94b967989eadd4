#pragma once

#include <algorithm>
#include <bit>
#include <vector>

#include "storage/hash/key_hasher.h"

namespace oneseek::storage {

/// Finds which of a row of ranges holds a position. Positions are close to uniform, so a guide
/// indexed by their top bits nearly always leaves one comparison, where a binary search would
/// miss the cache at every step.
class PositionIndex {
 public:
  PositionIndex() = default;

  /// `firsts` is where each range starts: sorted and not empty.
  explicit PositionIndex(std::vector<Position> firsts) : firsts_(std::move(firsts)) {
    const uint64_t span = firsts_.back() - firsts_.front();
    shift_ = std::max(0, std::countl_zero(firsts_.size()) - std::countl_zero(span) - 1);
    guide_.resize((span >> shift_) + 2);
    for (size_t i = 1; i < firsts_.size(); ++i) ++guide_[cell_of(firsts_[i]) + 1];
    for (size_t i = 1; i < guide_.size(); ++i) guide_[i] += guide_[i - 1];
  }

  /// The last range that starts at or before `position`, which must not be before the first.
  [[nodiscard]] size_t find(Position position) const {
    const size_t cell = std::min(cell_of(position), guide_.size() - 2);
    size_t found = guide_[cell + 1];
    if (found - guide_[cell] <= 1) [[likely]]
      return found - (firsts_[found] > position ? 1 : 0);
    const Position* firsts = firsts_.data();
    return std::upper_bound(firsts + guide_[cell], firsts + found + 1, position) - firsts - 1;
  }

  [[nodiscard]] Position first(size_t range) const { return firsts_[range]; }
  [[nodiscard]] size_t memory_bytes() const {
    return firsts_.size() * sizeof(Position) + guide_.size() * sizeof(uint32_t);
  }

 private:
  [[nodiscard]] size_t cell_of(Position position) const {
    return (position - firsts_.front()) >> shift_;
  }

  std::vector<Position> firsts_;
  std::vector<uint32_t> guide_;  ///< For each cell, the last range that starts before it.
  int shift_ = 0;
};

}  // namespace oneseek::storage
