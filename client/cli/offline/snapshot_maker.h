#pragma once

#include "client/cli/records/record_reader.h"
#include "storage/engine.h"
#include "storage/snapshot/snapshot_builder.h"

namespace oneseek::cli {

/// Makes a snapshot of records of any type. Strings need only be sorted, which is fast. Pages are
/// made by transactions, so from the first collection on everything goes through a scratch store.
class SnapshotMaker {
 public:
  /// `scratch_folder` is on the output's file system. The caller removes it afterwards.
  [[nodiscard]] static Result<SnapshotMaker> create(storage::BuildOptions options,
                                                    std::string scratch_folder);

  [[nodiscard]] Result<> add(const InputRecord& record);
  /// As SnapshotBuilder's.
  [[nodiscard]] Result<uint64_t> finish();

 private:
  SnapshotMaker() = default;
  [[nodiscard]] Result<> move_to_store();

  storage::BuildOptions options_;
  std::string scratch_folder_;
  // It has one of these two.
  std::unique_ptr<storage::SnapshotBuilder> builder_;
  std::unique_ptr<storage::Engine> store_;
};

}  // namespace oneseek::cli
