#pragma once

#include <atomic>
#include <map>
#include <set>

#include "storage/base/options.h"
#include "storage/maintenance/lost_files.h"
#include "storage/store/lookup.h"
#include "storage/store/manifest.h"
#include "storage/store/merging_cursor.h"
#include "storage/store/page_owners.h"

namespace oneseek::storage {

/// Makes, commits and deletes the files of a store. One thread at a time uses it.
class StoreFolder {
 public:
  struct NewLog {
    uint64_t number;
    std::shared_ptr<LogWriter> writer;
  };

  /// Locks the folder and reads its manifest. Makes an empty store if there is none. It points
  /// `options.files` at the lock's, so that all later work stays in this folder.
  [[nodiscard]] static Result<std::unique_ptr<StoreFolder>> open(Options& options);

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
  [[nodiscard]] uint64_t expirations() const { return expirations_; }

  // A new file is a leftover until a commit names it.

  [[nodiscard]] Result<NewLog> new_log();
  /// Writes records to a table file: up to the end, or up to the first change of place past the
  /// table limit. A dead record is dropped unless its key may lie `beneath`. If all were dropped,
  /// there is no slice. A record that expires at `now_ms` or before is dead, and with `owners`, so
  /// is a page that has none.
  [[nodiscard]] Result<std::vector<Slice>> new_table(MergingCursor& records, RunSpan beneath,
                                                     int64_t now_ms, const std::stop_token& stop,
                                                     PageOwners* owners = nullptr);
  /// Links a snapshot file into the folder, or copies it if that cannot be done. Any thread.
  [[nodiscard]] Result<Tables> bring_in(const std::string& path, uint64_t number);
  /// An error, which calls it `name`, if such data cannot take the place of the store's. Any
  /// thread.
  [[nodiscard]] Result<> check_fits(const std::string& name, uint64_t size_bytes,
                                    bool compressed) const;
  /// One that no file in the folder has. Any thread.
  [[nodiscard]] uint64_t take_number();
  /// Makes a table that another thread has put in the folder a new file like the others.
  void adopt(uint64_t number) { made_.insert(table_path(options_->folder, number)); }

  /// Makes `manifest`, with `runs` as its runs, the store's, durably.
  [[nodiscard]] Result<> commit(Manifest manifest, const Runs& runs);
  /// Deletes those of its own files that a recovery could not come to need. A failure only leaves
  /// some for later.
  void delete_leftovers();

  // Others can delete and replace the files while the store is open.

  /// An error, which says what has happened, if a start would not find the store with these runs.
  [[nodiscard]] Result<> check_files(const Runs& runs);
  /// An error if the folder is deleted, or has become another store's. Nothing may be changed then.
  [[nodiscard]] Result<> check_still_ours();
  /// Writes a lost table again from its open file, and returns `runs` with the copy in its place.
  /// Nothing, if none is lost.
  [[nodiscard]] Result<std::optional<Runs>> put_back_a_table(const Runs& runs);

 private:
  explicit StoreFolder(const Options& options) : options_(&options) {}
  [[nodiscard]] Result<> create_store();
  /// Finds the leftovers of earlier processes among `names`, and warns of the files of others.
  [[nodiscard]] Result<> sort_out(const std::vector<std::string>& names);
  /// Whether someone else has put it there.
  [[nodiscard]] bool is_replacement(FoundManifest found) const;

  const Options* options_;
  std::unique_ptr<FolderLock> lock_;
  Manifest manifest_;
  /// The files of the committed manifest, and of any later one whose commit may have got through.
  std::set<std::string> needed_;
  /// The files that may be deleted once they are not needed.
  std::set<std::string> made_;
  std::map<std::string, FileId> written_logs_;
  bool commit_in_doubt_ = false;
  int64_t reclaimed_until_ms_ = 0;  ///< For the next commit.
  std::atomic<uint64_t> next_number_{1};
  std::atomic<uint64_t> table_bytes_written_{0};
  std::atomic<uint64_t> expirations_{0};
};

}  // namespace oneseek::storage
