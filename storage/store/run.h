#pragma once

#include <memory>
#include <vector>

#include "storage/table/table.h"

namespace oneseek::storage {

/// The part of a table that a store still uses: its records from `first` on. A merge consumes its
/// inputs a range at a time, and moves `first` up as it goes.
struct Slice {
  std::shared_ptr<const Table> table;  ///< Not empty.
  uint64_t number = 0;                 ///< In the file's name.
  Position first = 0;

  [[nodiscard]] Position last() const { return table->last_position(); }
  [[nodiscard]] uint64_t size_bytes() const;
};

/// Tables whose ranges do not overlap, so that a lookup consults at most one of them.
class Run {
 public:
  /// The slices are in order, and there is at least one.
  explicit Run(std::vector<Slice> slices);

  [[nodiscard]] const std::vector<Slice>& slices() const { return slices_; }
  [[nodiscard]] uint64_t size_bytes() const { return size_bytes_; }

  /// The table whose range holds `position`, if any.
  [[nodiscard]] const Table* table_at(Position position) const {
    if (position < firsts_.first(0)) return nullptr;
    const Slice& slice = slices_[firsts_.find(position)];
    return position <= slice.last() ? slice.table.get() : nullptr;
  }

 private:
  std::vector<Slice> slices_;
  PositionIndex firsts_;
  uint64_t size_bytes_ = 0;
};

/// Newest first: a key's record in one run hides those in the runs after it.
using Runs = std::vector<std::shared_ptr<const Run>>;

/// All of one table: a single run, or none if the table is empty.
[[nodiscard]] Runs runs_of(std::shared_ptr<const Table> table, uint64_t number = 0);

}  // namespace oneseek::storage
