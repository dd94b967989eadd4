#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "oneseek/result.h"

namespace oneseek::storage {

class FileSystem;

/// Tells a file from all others, whatever its name, for as long as it is open.
struct FileId {
  uint64_t device = 0;
  uint64_t inode = 0;

  bool operator==(const FileId&) const = default;
};

struct FileStatus {
  FileId id;
  uint64_t size_bytes = 0;
};

/// A file being written. Nothing in it survives a power cut until `sync` succeeds. One thread may
/// sync while another writes.
class WritableFile {
 public:
  virtual ~WritableFile() = default;

  /// Writes all of `bytes` at `offset`. After a failure any part of them may be there. A write
  /// within one 512-byte sector reaches the disk whole or not at all.
  [[nodiscard]] virtual Result<> write(uint64_t offset, std::string_view bytes) = 0;
  /// Takes disk space for the first `size_bytes`, and grows the file to that size.
  [[nodiscard]] virtual Result<> allocate(uint64_t size_bytes) = 0;
  /// Waits for what the last call sent to the disk, and sends what has been written since. So a
  /// bulk writer keeps the disk busy, but never builds a queue that a log's sync would wait behind.
  /// A failure counts as a failed sync.
  [[nodiscard]] virtual Result<> write_back() = 0;
  [[nodiscard]] virtual Result<> sync() = 0;
  /// Writes and syncs these bytes, and perhaps no others. A failure counts as a failed sync.
  [[nodiscard]] virtual Result<> write_synced(uint64_t offset, std::string_view bytes) = 0;
};

/// A file that no longer changes, mapped into memory. It stays readable after it is removed.
class MappedFile {
 public:
  virtual ~MappedFile() = default;

  /// The whole file. Touching it may wait for the disk, a page at a time.
  [[nodiscard]] virtual std::string_view bytes() const = 0;
  /// Copies a range without mapping its pages, as one read. An error if the range is not there.
  /// It also finds what has been appended to a log since that was mapped.
  [[nodiscard]] virtual Result<> read(uint64_t offset, uint64_t size_bytes, char* out) const = 0;
  /// Copies a range if it is in the page cache. Never waits; may start reading what is missing.
  [[nodiscard]] virtual bool read_if_cached(uint64_t offset, uint64_t size_bytes,
                                            char* out) const = 0;
  /// The same question with no copy. Of a long range, the two ends stand for the whole.
  [[nodiscard]] bool cached(uint64_t offset, uint64_t size_bytes) const;
  /// Starts reading a range into the page cache without waiting.
  virtual void read_ahead(uint64_t offset, uint64_t size_bytes) const = 0;
  /// Call it on finding damage. If pages have read as zeros because the disk failed, it has their
  /// next use go to the disk again, and returns true. See `survive_unreadable_pages`.
  virtual bool retry_unreadable_pages() const = 0;
  [[nodiscard]] virtual Result<FileId> id() const = 0;

  /// For reads that bypass the page cache. Their offsets and sizes are multiples of the alignment.
  struct Direct {
    int descriptor = -1;  ///< Negative if the file system has no such reads.
    size_t alignment_bytes = 0;
  };
  [[nodiscard]] virtual Direct direct() const { return {}; }
};

/// The empty file that a FolderLock keeps in its folder.
inline constexpr std::string_view kLockFileName = "lock";

/// What the holder of a FolderLock means to do. A reader changes nothing in the folder.
enum class Access { read, write };

/// Holds a folder for one process until it is destroyed.
class FolderLock {
 public:
  virtual ~FolderLock() = default;

  /// Here the folder's path leads to the folder that was locked, even if that has been moved since.
  /// The same goes for a subfolder once `create_folder` has been called for it.
  [[nodiscard]] virtual FileSystem& files() = 0;
  /// For a writer to call now and then, on one thread at a time. It warns of a folder that has been
  /// moved, and renews a lock whose file is lost. An error if the folder is deleted, or another's.
  [[nodiscard]] virtual Result<> keep(const std::function<void(const std::string&)>& warn) = 0;
};

/// All of storage's I/O. Safe to call from any thread. Errors name the path and the cause. A change
/// to a folder's entries survives a power cut only after `sync_folder`.
class FileSystem {
 public:
  virtual ~FileSystem() = default;

  /// A new, empty file that only its owner can read. It replaces any entry of that name.
  [[nodiscard]] virtual Result<std::unique_ptr<WritableFile>> create(const std::string& path) = 0;
  /// `not_found` if there is no such file.
  [[nodiscard]] virtual Result<std::unique_ptr<MappedFile>> map(const std::string& path) = 0;
  [[nodiscard]] virtual Result<FileStatus> examine(const std::string& path) = 0;
  /// Syncs a range that an earlier process wrote, even if a sync of it has failed before.
  [[nodiscard]] virtual Result<> sync_again(const std::string& path, uint64_t offset,
                                            uint64_t size_bytes) = 0;
  [[nodiscard]] virtual Result<> rename(const std::string& from, const std::string& to) = 0;
  /// Gives a file a second name, which must be free.
  [[nodiscard]] virtual Result<> link(const std::string& from, const std::string& to) = 0;
  /// Succeeds if the file is already gone.
  [[nodiscard]] virtual Result<> remove(const std::string& path) = 0;

  /// Makes a folder and its missing parents, durably. Succeeds if it is already there.
  [[nodiscard]] virtual Result<> create_folder(const std::string& path) = 0;
  /// The names in a folder, sorted.
  [[nodiscard]] virtual Result<std::vector<std::string>> list(const std::string& folder) = 0;
  [[nodiscard]] virtual Result<> sync_folder(const std::string& folder) = 0;
  /// `unavailable` if someone else holds it.
  [[nodiscard]] virtual Result<std::unique_ptr<FolderLock>> lock(const std::string& folder,
                                                                 Access access) = 0;
  [[nodiscard]] virtual Result<uint64_t> free_bytes(const std::string& folder) = 0;
};

/// Whether `path` has ceased to lead to the file `id`. False if the disk will not say.
[[nodiscard]] bool is_lost(FileSystem& files, const std::string& path, const Result<FileId>& id);

[[nodiscard]] FileSystem& system_file_system();
/// The same, but an error that says "Permission denied" goes on with `advice`.
[[nodiscard]] std::unique_ptr<FileSystem> advising_file_system(std::string advice);

/// Installs a SIGBUS handler, after which a mapped page that cannot be read (a failing disk, a file
/// cut short) reads as zeros and so fails its checksum. For programs to call, never libraries.
void survive_unreadable_pages();

}  // namespace oneseek::storage
