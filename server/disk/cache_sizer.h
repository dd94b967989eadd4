#pragma once

#include <filesystem>

#include "server/data.h"
#include "storage/store/record_cache.h"
#include "storage/system/worker.h"

namespace oneseek::server {

/// The most that the record cache could ever be given.
[[nodiscard]] size_t largest_cache_bytes(const Config& config);

/// Keeps the record cache at the size that the data and the free memory call for. While the tables
/// fit in memory that is 0: their mappings are quicker, and nothing is held twice.
class CacheSizer {
 public:
  CacheSizer(const Config& config, const Data& data, storage::RecordCache& cache);

  /// Sets the size now, and from then on in a thread of its own.
  [[nodiscard]] Result<> start();

 private:
  [[nodiscard]] size_t affordable_bytes() const;
  void adjust();

  const Config& config_;
  const Data& data_;
  storage::RecordCache& cache_;
  std::filesystem::path system_root_ = "/";
  bool refused_ = false;
  storage::Worker worker_;
};

}  // namespace oneseek::server
