#pragma once

#include "storage/store/manifest.h"
#include "storage/store/view.h"

namespace oneseek::storage {

/// A store as its files have it.
struct Recovered {
  struct LogTail {
    std::string path;
    uint64_t offset;
    uint64_t size_bytes;
  };

  View view;
  Ticket last = 0;       ///< The last write that the logs hold.
  Ticket confirmed = 0;  ///< Enough replicas are known to have the writes up to this.
  LogSpans logs;         ///< The backlog, and then the two that were replayed.
  /// The writes that the process before did not live to sync, or failed to.
  std::vector<LogTail> unsynced;
};

/// The manifest's tables and state, with empty memory.
[[nodiscard]] Result<View> open_tables(FileSystem& files, const std::string& folder,
                                       const Manifest& manifest);

/// Opens the manifest's tables and replays its logs into memory. It changes nothing on disk, so a
/// crash in the middle of it does no harm.
[[nodiscard]] Result<Recovered> recover(FileSystem& files, const std::string& folder,
                                        const Manifest& manifest, Random& random);

}  // namespace oneseek::storage
