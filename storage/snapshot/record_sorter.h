#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "storage/record.h"
#include "storage/snapshot/scratch_file.h"
#include "storage/system/zeroed_memory.h"

namespace oneseek::storage {

/// Sorts any number of records by (place, key), and keeps the last of each key.
///
/// It is a merge sort, whose memory does not depend on how positions are spread: each batch that
/// fills memory is sorted and spilled as a run, and the runs are merged. Long values take no part;
/// they wait in a file of their own.
class RecordSorter {
 public:
  struct Limits {
    size_t batch_bytes = size_t{32} << 20;
    size_t runs_per_merge = 256;  ///< Each is read through a buffer of 256 KiB.
  };
  /// The record lasts until it returns.
  using Visitor = std::function<Result<>(Position position, const Record& record)>;

  RecordSorter(const std::string& scratch_folder, Limits limits);

  /// Key and value are within the store's limits.
  [[nodiscard]] Result<> add(Position position, const Record& record);
  /// May be called again, but nothing can be added after it.
  [[nodiscard]] Result<> visit_in_order(const Visitor& visit);

 private:
  struct Entry {
    Position position;
    uint64_t offset;  ///< In the batch, so the later of two records has the higher.
    Space space;
  };
  struct Extent {
    uint64_t offset;
    uint64_t end;
  };
  class RunCursor;
  using PackedVisitor = std::function<Result<>(std::string_view packed)>;

  [[nodiscard]] Result<> visit_batch(const PackedVisitor& visit);
  [[nodiscard]] Result<> merge(std::span<const Extent> runs, const PackedVisitor& visit);
  [[nodiscard]] Result<Extent> write_run(
      const std::function<Result<>(const PackedVisitor&)>& source);
  [[nodiscard]] Result<> spill_batch();
  [[nodiscard]] Result<> reduce_runs();

  Limits limits_;
  ZeroedMemory batch_;
  size_t batch_bytes_ = 0;
  std::vector<Entry> entries_;
  std::vector<Entry> sorted_;

  ScratchFile run_file_;
  ScratchFile value_file_;
  std::vector<Extent> runs_;  ///< Oldest first.
};

}  // namespace oneseek::storage
