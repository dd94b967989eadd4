#pragma once

#include <algorithm>
#include <vector>

#include "storage/hash/key_hasher.h"

namespace oneseek::storage {

/// Finds which of a row of ranges holds a position. A binary search would miss the cache at every
/// step. But positions are close to uniform, so interpolating in a guide that is small enough to
/// stay cached nearly always lands within one of the answer.
class PositionIndex {
 public:
  PositionIndex() = default;
  /// `firsts` is where each range starts: sorted and not empty.
  explicit PositionIndex(std::vector<Position> firsts);

  /// A range near the one that holds `position`, which must not be before the first.
  [[nodiscard]] size_t guess(Position position) const {
    const uint64_t offset = std::min(position - least_, span_);
    const uint64_t* knots = &guide_[offset >> shift_];
    const uint64_t place = knots[0] + scale(offset << (64 - shift_), knots[1] - knots[0]);
    return std::min(place >> kFractionBits, ranges_ - 1);
  }

  /// The last range that starts at or before `position`.
  [[nodiscard]] size_t find(Position position, size_t guessed) const {
    const Position* firsts = firsts_.data();
    const size_t found =
        guessed + (firsts[guessed + 1] <= position ? 1 : 0) - (firsts[guessed] > position ? 1 : 0);
    if (firsts[found] <= position && position < firsts[found + 1]) [[likely]] {
      return found;
    }
    return std::upper_bound(firsts, firsts + ranges_, position) - firsts - 1;
  }
  [[nodiscard]] size_t find(Position position) const { return find(position, guess(position)); }

  [[nodiscard]] Position first(size_t range) const { return firsts_[range]; }
  [[nodiscard]] size_t memory_bytes() const {
    return (firsts_.size() + guide_.size()) * sizeof(uint64_t);
  }

 private:
  static constexpr int kFractionBits = 16;

  Position least_ = 0;
  uint64_t span_ = 0;  ///< From the first start to the last.
  size_t ranges_ = 0;
  int shift_ = 1;
  /// At every 2^shift_ positions: the range there, and as a fraction how far into it that is.
  std::vector<uint64_t> guide_;
  std::vector<Position> firsts_;  ///< With two sentinels after them.
};

}  // namespace oneseek::storage
