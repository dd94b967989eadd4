#pragma once

#include <atomic>
#include <set>

#include "storage/base/options.h"
#include "storage/store/lookup.h"
#include "storage/store/manifest.h"
#include "storage/store/merging_cursor.h"

namespace oneseek::storage {

/// Makes, commits and deletes the files of a store. One thread at a time uses it.
class StoreFolder {
 public:
  struct NewLog {
    uint64_t number;
    std::shared_ptr<LogWriter> writer;
  };

  /// Locks the folder and reads its manifest. Makes an empty store if there is none.
  [[nodiscard]] static Result<std::unique_ptr<StoreFolder>> open(const Options& options);

  [[nodiscard]] const Manifest& manifest() const { return manifest_; }
  [[nodiscard]] uint64_t table_bytes() const;
  /// Where tables are cut. It grows with the store, to keep their number in the hundreds.
  [[nodiscard]] uint64_t table_limit_bytes() const;
  /// A table is cut only between blocks, so it can be this large, and larger by one huge value.
  [[nodiscard]] uint64_t largest_table_bytes() const {
    return table_limit_bytes() + kMaxBlockBytes;
  }
  /// As much as can be told: none, if the disk will not say.
  [[nodiscard]] uint64_t free_bytes() const;
  /// Whether, with `other_bytes` set aside, little more is free than the next step of a merge
  /// needs.
  [[nodiscard]] bool is_cramped(uint64_t other_bytes = 0) const;
  /// Any thread.
  [[nodiscard]] uint64_t table_bytes_written() const { return table_bytes_written_; }

  // A new file is a leftover until a commit names it.

  [[nodiscard]] Result<NewLog> new_log();
  /// Writes records up to the end, or up to the first change of position past the table limit.
  /// A dead record is dropped unless its key may lie `beneath`. Nothing, if all were dropped.
  [[nodiscard]] Result<std::optional<Slice>> new_table(MergingCursor& records, RunSpan beneath);
  /// Links a snapshot file into the store.
  [[nodiscard]] Result<Slice> adopt_table(const std::string& path);

  /// Makes `manifest`, with `runs` as its runs, the store's, durably.
  [[nodiscard]] Result<> commit(Manifest manifest, const Runs& runs);
  /// Deletes the files that a recovery could not come to need. A failure only leaves some for
  /// later.
  void delete_leftovers();

 private:
  explicit StoreFolder(const Options& options) : options_(&options) {}
  [[nodiscard]] Result<> create_store(const std::vector<std::string>& names);

  const Options* options_;
  std::unique_ptr<FolderLock> lock_;
  Manifest manifest_;
  /// The files of the committed manifest, and of any later one whose commit may have got through.
  std::set<uint64_t> needed_;
  uint64_t next_number_ = 1;
  std::atomic<uint64_t> table_bytes_written_{0};
};

}  // namespace oneseek::storage
