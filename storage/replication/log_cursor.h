#pragma once

#include <memory>
#include <optional>
#include <string>

#include "storage/base/options.h"
#include "storage/log/journal.h"

namespace oneseek::storage {

/// Reads the durable groups of a store's logs as one stream of bytes, while those logs grow and are
/// retired. It keeps no log from being dropped, and fails if one that it needs has been.
class LogCursor {
 public:
  /// Stands after the write `ticket`, with which a log must start.
  LogCursor(const Options& options, Ticket ticket) : options_(&options), ticket_(ticket) {}

  /// Stands before the group that holds the record after `offset`, and says where that is.
  [[nodiscard]] Result<Mark> seek(const Journal::Shelf& shelf, Offset offset);
  /// Appends the next bytes, up to `max_bytes` of them.
  [[nodiscard]] Result<> read(const Journal::Shelf& shelf, size_t max_bytes, std::string& out);
  /// The last write that it has read. Nothing if it has stopped within a log's groups.
  [[nodiscard]] std::optional<Ticket> ticket() const { return ticket_; }

 private:
  [[nodiscard]] Result<> open(const LogSpan& log);

  const Options* options_;
  std::unique_ptr<MappedFile> file_;
  uint64_t number_ = 0;
  uint64_t read_bytes_ = 0;
  std::optional<Ticket> ticket_;
};

}  // namespace oneseek::storage
