#pragma once

#include <atomic>
#include <vector>

#include "storage/hash/key_hasher.h"

namespace oneseek::storage {

/// Estimates how often each key has been read lately, in a fixed amount of memory: a count-min
/// sketch that forgets by halving, as in TinyLFU. A key has three counters of four bits, all in one
/// word, so a read costs one cache miss. Safe on any thread; two that race may lose a count.
class ReadSketch {
 public:
  explicit ReadSketch(size_t words) : words_(words) {}

  /// Raises only the lowest of the key's counters, which spares the keys that share the others.
  void count(const HashedKey& key);
  /// From 0 to 15. Other keys can only raise it.
  [[nodiscard]] unsigned reads(const HashedKey& key) const;

  void halve();
  /// Whether the counters are so high that hot keys no longer stand out.
  [[nodiscard]] bool is_crowded() const;

 private:
  std::vector<std::atomic<uint64_t>> words_;
};

}  // namespace oneseek::storage
