#pragma once

#include <memory>
#include <string>

#include "tests/bench/programs/lookups.h"

namespace oneseek::bench {

/// A writable store in this process. Both kinds are equally durable: a write is in the log file
/// when it returns, and the log is synced once a second.
class EmbeddedStore {
 public:
  virtual ~EmbeddedStore() = default;

  /// One atomic batch.
  virtual void write(std::span<const Pair> pairs) = 0;
  virtual void sync() = 0;
  /// Whether a flush or a merge is running or due.
  [[nodiscard]] virtual bool merging() = 0;
  /// Leaves the data in tables, as an idle store would hold it, and the tables in memory.
  virtual void prepare_for_reads() = 0;

  /// Whether the store holds these records, asked key by key. Any thread may call it.
  [[nodiscard]] virtual bool holds_each(PairBatch pairs) = 0;
  /// The same, asked in one call.
  [[nodiscard]] virtual bool holds_all(PairBatch pairs) = 0;

  void await_merges();
};

[[nodiscard]] std::unique_ptr<EmbeddedStore> open_oneseek(const std::string& folder);
[[nodiscard]] std::unique_ptr<EmbeddedStore> open_rocksdb(const std::string& folder, uint64_t keys);

}  // namespace oneseek::bench
