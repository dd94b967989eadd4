#pragma once

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <string>

#include "storage/snapshot/scratch_file.h"

namespace oneseek::server::replication {

/// A queue of bytes from one thread to another, which never holds the first up. What does not fit
/// its memory waits in a file that has no name.
class Spool {
 public:
  static constexpr size_t kMemoryBytes = size_t{4} << 20;

  explicit Spool(std::string folder) : folder_(std::move(folder)) {}

  /// After a failure it has ended, and some of the bytes that were waiting are gone.
  [[nodiscard]] Result<> put(std::string_view bytes);
  /// No more will come. The reader gets the first cause once it has taken all that is waiting.
  void end(const Error& cause);
  /// The same, but what is waiting is of no use.
  void abandon(const Error& cause);

  /// Appends up to kMemoryBytes to `out`. False if nothing has come within `patience`.
  [[nodiscard]] Result<bool> take(std::string& out, std::chrono::milliseconds patience);

 private:
  [[nodiscard]] Result<bool> take_from_file(std::string& out);

  const std::string folder_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::string memory_;  ///< It comes before the file.
  std::optional<storage::ScratchFile> file_;
  uint64_t taken_file_bytes_ = 0;
  std::optional<Error> end_;
};

}  // namespace oneseek::server::replication
