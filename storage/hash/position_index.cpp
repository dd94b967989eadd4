#include "storage/hash/position_index.h"

#include <bit>

namespace oneseek::storage {

PositionIndex::PositionIndex(std::vector<Position> firsts)
    : least_(firsts.front()),
      span_(firsts.back() - least_),
      ranges_(firsts.size()),
      // A knot for every 2 to 8 ranges.
      shift_(std::clamp(std::countl_zero(ranges_) - std::countl_zero(span_) + 2, 1, 63)),
      guide_((span_ >> shift_) + 2),
      firsts_(std::move(firsts)) {
  size_t range = 0;
  for (size_t knot = 0; knot < guide_.size(); ++knot) {
    const Uint128 position = least_ + (Uint128{knot} << shift_);
    while (range + 1 < ranges_ && firsts_[range + 1] <= position) ++range;
    // The last range has no end, so it is taken to be as wide as the others.
    const uint64_t width = range + 1 < ranges_ ? firsts_[range + 1] - firsts_[range]
                           : range == 0        ? kLastPosition
                                               : std::max<uint64_t>(span_ / range, 1);
    guide_[knot] = (range << kFractionBits) +
                   static_cast<uint64_t>(((position - firsts_[range]) << kFractionBits) / width);
  }
  firsts_.reserve(ranges_ + 2);
  firsts_.resize(ranges_ + 2, kLastPosition);
}

}  // namespace oneseek::storage
