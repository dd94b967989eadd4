#pragma once

#include <memory>

#include "server/data.h"
#include "server/session/coroutine.h"
#include "storage/dump/dump_writer.h"

namespace oneseek::server {

/// A dump for Redis on its way to one client, a portion at a time. It holds its Reader to the end,
/// and with that the memory tables and the files of its instant.
class DumpStream {
 public:
  /// `instant` reads `data` or one of its snapshots. This waits until all that it sees is durable,
  /// so it is for a job, as `next` is. `unavailable` while too many dumps are under way.
  [[nodiscard]] static Result<std::unique_ptr<DumpStream>> start(const Data& data,
                                                                 storage::Reader instant,
                                                                 storage::DumpScope scope);
  /// It does not wait for the disk, so any thread may call it.
  ~DumpStream();

  /// Up to 1 MiB, and maybe nothing. Not after an error, or once it is `finished`.
  [[nodiscard]] Result<std::string> next();
  [[nodiscard]] bool finished() const { return finished_; }
  [[nodiscard]] uint64_t portions() const { return portions_; }

 private:
  DumpStream();
  [[nodiscard]] Result<> add(std::string_view bytes);

  std::string portion_;
  size_t additions_ = 0;  ///< To this portion.
  uint64_t portions_ = 0;
  Result<> outcome_;
  bool finished_ = false;
  Coroutine writer_;
};

}  // namespace oneseek::server
