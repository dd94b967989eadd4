#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <shared_mutex>
#include <string>
#include <string_view>
#include <vector>

#include "storage/base/options.h"
#include "storage/snapshot/snapshot.h"
#include "storage/snapshot/version_file.h"

namespace oneseek::storage {

class Catalog;
class Engine;

struct SnapshotInfo {
  std::string name;
  uint64_t keys = 0;
  uint64_t size_bytes = 0;
  unsigned fingerprint_bits = 0;  ///< Zero for a snapshot with values.
  int64_t switched_at_ms = 0;     ///< When the name began to mean this version.
  bool has_previous = false;      ///< Whether there is a version to roll back to.
  std::string damage;             ///< Why the file cannot be opened; empty if it can.
};

/// A snapshot file on its way in. Unless it is committed it leaves nothing behind. It belongs to
/// one thread at a time. Destroy it before its catalog.
class Upload {
 public:
  ~Upload();

  /// After a failure the upload can only be dropped.
  [[nodiscard]] Result<> append(std::string_view chunk);
  /// Verifies the file in full, syncs it, and switches the name to it. Call it once.
  [[nodiscard]] Result<SnapshotInfo> commit();
  [[nodiscard]] uint64_t size_bytes() const { return size_bytes_; }

 private:
  friend class Catalog;
  Upload(Catalog& catalog, std::string name, std::string path, std::unique_ptr<WritableFile> file);

  Catalog& catalog_;
  std::string name_;
  std::string path_;
  std::unique_ptr<WritableFile> file_;  ///< Null once it has failed or been committed.
  uint64_t size_bytes_ = 0;
};

/// The named snapshots of a store, each with the version before it. Safe to call from any thread.
/// Only `find` and `list` never wait for the disk. A change is durable when its call succeeds;
/// after a failure or a crash, a name has both its old versions or both its new ones.
class Catalog {
 public:
  /// Opens the `snapshots` subfolder and clears away what a crash left there. Open the engine
  /// first, and pass its `options()`: it holds the store's lock.
  [[nodiscard]] static Result<std::unique_ptr<Catalog>> open(const Options& store);

  /// `not_found` if there is no such name; so too for `remove`, `rollback` and `restore`.
  [[nodiscard]] Result<std::shared_ptr<const Snapshot>> find(std::string_view name) const;
  /// Sorted by name.
  [[nodiscard]] std::vector<SnapshotInfo> list() const;

  /// Switches `name` to a snapshot of `engine`. What it meant before becomes its previous version.
  [[nodiscard]] Result<SnapshotInfo> create(std::string_view name, Engine& engine);
  [[nodiscard]] Result<std::unique_ptr<Upload>> upload(std::string_view name);
  /// Exchanges the current version with the previous one, so a second rollback undoes the first.
  [[nodiscard]] Result<SnapshotInfo> rollback(std::string_view name);
  /// Deletes both versions. Those who have found one can go on reading it.
  [[nodiscard]] Result<> remove(std::string_view name);
  /// Verifies the snapshot in full and replaces the engine's data with it: see Engine::restore.
  /// An error from `accept`, which is shown the verified file, keeps the store as it is.
  [[nodiscard]] Result<> restore(std::string_view name, Engine& engine, bool only_if_empty,
                                 const std::function<Result<>(const Snapshot&)>& accept = {});
  /// Writes each current version whose file someone has deleted or replaced again, and forgets such
  /// a previous version, which is not held open. Call it now and then, and before a clean stop.
  [[nodiscard]] Result<> put_back_lost_files();

 private:
  friend class Upload;
  struct Entry {
    Result<std::shared_ptr<const Snapshot>> snapshot;
    VersionFile current;
    std::optional<VersionFile> previous;
  };

  explicit Catalog(const Options& store);

  [[nodiscard]] Result<> recover();
  [[nodiscard]] std::string path_of(const VersionFile& file) const;
  [[nodiscard]] std::string new_temporary_path();
  [[nodiscard]] Result<Entry> entry_of(std::string_view name) const;
  [[nodiscard]] Result<SnapshotInfo> adopt(const std::string& name, const std::string& path);
  [[nodiscard]] static SnapshotInfo describe(const Entry& entry);

  // These need `change_mutex_`.
  [[nodiscard]] Result<SnapshotInfo> switch_to(const std::string& name, const std::string& path);
  [[nodiscard]] Result<> commit(const std::string& from, const VersionFile& to,
                                std::optional<Entry> entry);
  [[nodiscard]] Result<> remove_obsolete_files();
  [[nodiscard]] Result<> put_back(Entry& entry);

  const Options store_;
  const std::string folder_;
  FileSystem& files_;
  const Clock& clock_;
  std::atomic<uint64_t> next_temporary_ = 1;

  std::mutex change_mutex_;  ///< Held through the I/O of one change.
  uint64_t next_generation_ = 1;
  bool unsynced_ = false;  ///< A change failed, and the disk may hold either outcome.

  mutable std::shared_mutex entries_mutex_;  ///< Never held through I/O.
  std::map<std::string, Entry, std::less<>> entries_;
};

}  // namespace oneseek::storage
