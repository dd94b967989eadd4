#pragma once

#include <algorithm>
#include <bit>
#include <span>
#include <vector>

#include "storage/hash/key_hasher.h"

namespace oneseek::storage {

/// Copies fewer than 2^32 items to `sorted`, in the order of `less`, which must compare their
/// `position` first. Positions are close to uniform, so one pass into about n cells leaves little
/// to compare: O(n) expected, and O(n log n) however they cluster.
template <typename T, typename Less>
void sort_by_position(std::span<const T> items, std::span<T> sorted, Less less) {
  constexpr uint32_t kLargestCellToInsert = 32;
  if (items.empty()) return;
  Position least = kLastPosition;
  Position most = 0;
  for (const T& item : items) {
    least = std::min(least, item.position);
    most = std::max(most, item.position);
  }
  const int shift =
      std::max(0, std::countl_zero(items.size()) - std::countl_zero(most - least) - 1);
  const auto cell_of = [&](const T& item) { return (item.position - least) >> shift; };

  std::vector<uint32_t> starts(((most - least) >> shift) + 1);
  for (const T& item : items) ++starts[cell_of(item)];
  uint32_t total = 0;
  uint32_t largest = 0;
  for (uint32_t& start : starts) {
    largest = std::max(largest, start);
    total += start;
    start = total - start;
  }
  for (const T& item : items) sorted[starts[cell_of(item)]++] = item;

  if (largest > kLargestCellToInsert) return std::sort(sorted.begin(), sorted.end(), less);
  for (size_t i = 1; i < items.size(); ++i) {
    for (size_t j = i; j > 0 && less(sorted[j], sorted[j - 1]); --j) {
      std::swap(sorted[j], sorted[j - 1]);
    }
  }
}

/// The same, but by `space` first. `less` orders the items of one space.
template <typename T, typename Less>
void sort_by_place(std::span<const T> items, std::span<T> sorted, Less less) {
  sort_by_position(items, sorted, less);
  if (!std::ranges::is_sorted(sorted, {}, &T::space))
    std::ranges::stable_sort(sorted, {}, &T::space);
}

}  // namespace oneseek::storage
