#pragma once

#include <cstdint>
#include <span>

#include "storage/store/lookup.h"

namespace oneseek::storage {

/// Neighbouring runs, counted from the newest.
struct RunWindow {
  size_t begin = 0;
  size_t count = 0;
};

/// Chooses which of two or more runs to merge, given their sizes.
///
/// Merging gains the entropy of the runs' shares for each byte that it rewrites, and a byte can
/// gain only log(store / flush) on its way into one run. So taking the window of highest entropy,
/// which is many runs of even size, keeps the rewriting low whatever sizes the flushes have.
[[nodiscard]] RunWindow most_even_window(std::span<const uint64_t> sizes);

/// The share of the runs' bytes that merging all of them would drop: old versions, deletions,
/// expired records, orphaned pages, and spaces that `spaces` does not name. It looks up the owners
/// of that many random bytes, so one huge dead value counts as much as many small ones. Its
/// standard error is at most 0.5 / sqrt(samples).
[[nodiscard]] double estimate_garbage(const View& view, Ticket horizon, const SpaceMap& spaces,
                                      uint64_t samples, Random& random);

}  // namespace oneseek::storage
