#pragma once

#include <array>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "storage/format/file_header.h"
#include "storage/record.h"
#include "storage/system/file_system.h"

namespace oneseek::storage {

// A log file.
//
//   file:   | header | store ID 16 | log number 8 | synced size 8 | CRC32C 4 | group | group | ...
//   group:  | first sequence number 8 | size of its records 4 | CRC32C 4 | record | record | ...
//
// A group is one or more whole transactions, and is replayed whole or not at all. Its records are
// numbered one after another. The synced size is rewritten in place after each sync: a bad group
// before it is damage, and one after it is the torn tail of a crash. Zeros may follow the last
// group.

inline constexpr FileKind kLogFile{"ONESEEKL", 2, "log"};
inline constexpr size_t kLogHeaderBytes = kFileHeaderBytes + 36;
inline constexpr size_t kSyncedSizeOffset = kLogHeaderBytes - kChecksumBytes - sizeof(uint64_t);
inline constexpr size_t kGroupHeaderBytes = 16;

using StoreId = std::array<uint64_t, 2>;

/// Whether the header is that log's. It does not look at the synced size, which keeps changing.
[[nodiscard]] bool starts_as_log(std::string_view bytes, StoreId store, uint64_t number);

/// One thread at a time appends, and one at a time syncs. After any failure, drop it.
class LogWriter {
 public:
  /// Makes and syncs an empty log. Syncing its folder is the caller's job.
  [[nodiscard]] static Result<std::shared_ptr<LogWriter>> create(FileSystem& files,
                                                                 const std::string& path,
                                                                 StoreId store, uint64_t number);

  /// Call it before a space map is appended, which format version 1 would take for a torn tail.
  [[nodiscard]] Result<> raise_version();
  void start_group(Ticket first_sequence, uint32_t records_bytes);
  [[nodiscard]] Result<> append(std::string_view encoded_record);
  /// Hands all that was appended to the system, where it survives the death of this process.
  [[nodiscard]] Result<> flush();
  [[nodiscard]] uint64_t number() const { return number_; }
  [[nodiscard]] uint64_t flushed_bytes() const { return flushed_bytes_; }

  struct SyncPlan {
    uint64_t size_bytes;
    /// If not empty, the end of the log, and nothing else needs the sync.
    std::string tail;
  };
  /// For the thread that appends. Each plan must be synced before the next is made.
  [[nodiscard]] Result<SyncPlan> plan_sync();
  /// Makes all that had been flushed at the time of the plan survive a power cut.
  [[nodiscard]] Result<> sync(const SyncPlan& plan);
  [[nodiscard]] uint64_t synced_bytes() const { return synced_bytes_; }

 private:
  LogWriter(std::unique_ptr<WritableFile> file, StoreId store, uint64_t number);
  [[nodiscard]] Result<> write(std::string_view bytes);
  [[nodiscard]] Result<> write_header();
  [[nodiscard]] Result<> write_zeros_ahead();

  std::unique_ptr<WritableFile> file_;
  StoreId store_;
  uint64_t number_;
  std::string buffer_;
  uint64_t flushed_bytes_ = kLogHeaderBytes;
  /// What has been flushed since the last plan. Nothing if the next sync must be of the whole file.
  std::optional<std::string> tail_{""};
  uint64_t short_syncs_ = 0;
  uint64_t zeroed_bytes_ = 0;  ///< Where the zeros end.

  std::mutex header_mutex_;  ///< Held to change what follows, and to write the header.
  uint32_t version_ = 1;
  uint64_t synced_bytes_ = kLogHeaderBytes;
};

struct LogGroup {
  Ticket first_sequence = 0;
  uint64_t count = 0;
  std::string_view records;  ///< For decode_record. Every checksum has been checked.
};

/// The size of the group that `bytes` starts with, and its header's too. Nothing unless that header
/// is whole and intact.
[[nodiscard]] std::optional<size_t> group_bytes(std::string_view bytes);
/// Decodes the group that `bytes` starts with. False unless all of it is intact.
[[nodiscard]] bool decode_group(std::string_view bytes, LogGroup& group);

class LogReader {
 public:
  [[nodiscard]] static Result<LogReader> open(FileSystem& files, const std::string& path);

  /// The next group, which must start at the sequence number `expected`. Nothing at the end of the
  /// log, and at a torn tail. Its bytes last as long as the reader.
  [[nodiscard]] Result<std::optional<LogGroup>> next(Ticket expected);
  void rewind() { offset_ = kLogHeaderBytes; }

  [[nodiscard]] StoreId store() const { return store_; }
  [[nodiscard]] uint64_t number() const { return number_; }
  [[nodiscard]] uint64_t size_bytes() const { return file_->bytes().size(); }
  [[nodiscard]] uint64_t synced_bytes() const { return synced_bytes_; }
  /// The end of the last group that it has returned.
  [[nodiscard]] uint64_t offset() const { return offset_; }

 private:
  LogReader() = default;

  std::unique_ptr<MappedFile> file_;
  std::string path_;
  StoreId store_{};
  uint64_t number_ = 0;
  uint64_t synced_bytes_ = 0;
  uint64_t offset_ = kLogHeaderBytes;
};

}  // namespace oneseek::storage
