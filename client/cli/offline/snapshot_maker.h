#pragma once

#include "client/cli/records/record_reader.h"
#include "storage/engine.h"
#include "storage/snapshot/snapshot_builder.h"

namespace oneseek::cli {

/// Makes a snapshot of records of any type. Strings need only be sorted, which is fast. Collections
/// are made by the transactions of a scratch store. One that fits its root is then sorted like a
/// string, and the others stay in that store until the end.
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
  [[nodiscard]] Result<storage::Transaction> begin(storage::Database database);
  [[nodiscard]] Result<> add_collection(const InputRecord& record);
  /// What the store has takes the place of all that was sorted, so a later record must remove it.
  [[nodiscard]] Result<> drop_from_store(const InputRecord& record);
  [[nodiscard]] Result<> sort_store();

  bool keeps_values_ = true;
  std::string scratch_folder_;
  std::unique_ptr<storage::SnapshotBuilder> builder_;
  std::unique_ptr<storage::Engine> store_;  ///< Null until the first collection.
  bool store_has_keys_ = false;
};

}  // namespace oneseek::cli
