#pragma once

#include <cstdint>
#include <functional>
#include <memory>

namespace oneseek::server {

/// How a network thread has the disk read what the record cache lacks.
enum class ReadPath { io_uring, aio, threads };

/// Reads that the kernel does while their thread goes on. It belongs to one thread.
class ReadQueue {
 public:
  static constexpr size_t kDepth = 128;

  struct Read {
    int descriptor;
    uint64_t offset;
    size_t size_bytes;
    char* out;
  };
  /// `result` is a number of bytes, or negative.
  using Completion = std::function<void(size_t slot, int64_t result)>;

  /// Null if the system refuses, and for `threads`. The eventfd `bell` rings when reads have ended.
  [[nodiscard]] static std::unique_ptr<ReadQueue> open(ReadPath path, int bell);
  virtual ~ReadQueue() = default;

  /// `slot` is under kDepth, and has no other read under way.
  virtual void add(size_t slot, const Read& read) = 0;
  /// Starts all that were added, with one system call. False if some must be submitted again.
  [[nodiscard]] virtual bool submit() = 0;
  /// Reports those that have ended, and does not wait.
  virtual void reap(const Completion& completed) = 0;
};

}  // namespace oneseek::server
