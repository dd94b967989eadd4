#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <vector>

#include "storage/table/table.h"

namespace oneseek::storage {

/// The part of a table that a store still uses: its records from `first` on. A merge consumes its
/// inputs a range at a time, and moves `first` up as it goes.
struct Slice {
  std::shared_ptr<const Table> table;  ///< Not empty.
  uint64_t number = 0;                 ///< In the file's name.
  Position first = 0;

  [[nodiscard]] Space space() const { return table->space(); }
  [[nodiscard]] Position last() const { return table->last_position(); }
  [[nodiscard]] uint64_t size_bytes() const;
};

/// Tables whose ranges do not overlap, so that a lookup consults at most one of them.
class Run {
 public:
  /// The slices are in order, and there is at least one. Those of one file stand together.
  explicit Run(std::vector<Slice> slices);
  Run(const Run&) = delete;
  Run& operator=(const Run&) = delete;

  [[nodiscard]] const std::vector<Slice>& slices() const { return slices_; }
  [[nodiscard]] uint64_t size_bytes() const { return size_bytes_; }
  /// The size of its files, with the parts that it no longer uses.
  [[nodiscard]] uint64_t file_bytes() const;
  [[nodiscard]] std::span<const Slice> slices_of(Space space) const {
    const SpaceIndex* index = index_of(space);
    return index == nullptr ? std::span<const Slice>() : index->slices;
  }

  /// The table whose range holds the key, if any.
  [[nodiscard]] const Table* table_for(const HashedKey& key) const {
    const SpaceIndex* index = index_of(key.space);
    if (index == nullptr || key.position < index->firsts.first(0)) return nullptr;
    const Slice& slice = index->slices[index->firsts.find(key.position)];
    return key.position <= slice.last() ? slice.table.get() : nullptr;
  }

 private:
  struct SpaceIndex {
    Space space;
    std::span<const Slice> slices;
    PositionIndex firsts;
  };

  [[nodiscard]] const SpaceIndex* index_of(Space space) const {
    if (indexes_.front().space == space) [[likely]]
      return indexes_.data();
    const auto found = std::ranges::lower_bound(indexes_, space, {}, &SpaceIndex::space);
    return found != indexes_.end() && found->space == space ? &*found : nullptr;
  }

  std::vector<Slice> slices_;
  std::vector<SpaceIndex> indexes_;
  uint64_t size_bytes_ = 0;
};

/// Newest first: a key's record in one run hides those in the runs after it.
using Runs = std::vector<std::shared_ptr<const Run>>;

/// All of one file: a slice for each table that has records.
[[nodiscard]] std::vector<Slice> slices_of(const Tables& file, uint64_t number);
/// The same as a single run, or none if the file is empty.
[[nodiscard]] Runs runs_of(const Tables& file, uint64_t number = 0);
[[nodiscard]] bool any_compresses(const Runs& runs);
[[nodiscard]] std::vector<Space> spaces_of(std::span<const Slice> slices);

}  // namespace oneseek::storage
