#pragma once

#include <cstddef>
#include <memory>

#include "oneseek/result.h"

namespace oneseek::storage {

/// How much memory this process may reserve, touched or not, under `ulimit -v` and `ulimit -d`.
[[nodiscard]] size_t reservable_bytes();

/// Zeroed memory, aligned to a page. It costs nothing until it is touched, and goes straight back
/// to the system, so the process's size follows the budget and not the allocator's mood.
class ZeroedMemory {
 public:
  /// The first `huge_bytes` ask for huge pages, which spare TLB misses but are touched 2 MiB at a
  /// time.
  [[nodiscard]] static Result<ZeroedMemory> allocate(size_t size_bytes, size_t huge_bytes);
  /// The same for a caller that has no way to fail. It throws std::bad_alloc, as `new` does.
  explicit ZeroedMemory(size_t size_bytes, size_t huge_bytes);
  explicit ZeroedMemory(size_t size_bytes = 0) : ZeroedMemory(size_bytes, size_bytes) {}

  template <typename T = char>
  [[nodiscard]] T* data() const {
    return static_cast<T*>(memory_.get());
  }

  /// Frees the whole pages in a range, which then read as zeros.
  void give_back(size_t begin, size_t end);

 private:
  [[nodiscard]] bool map(size_t size_bytes, size_t huge_bytes);

  struct Unmap {
    size_t size_bytes;
    void operator()(void* memory) const;
  };
  std::unique_ptr<void, Unmap> memory_;
};

}  // namespace oneseek::storage
