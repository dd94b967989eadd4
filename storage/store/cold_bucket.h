#pragma once

#include <string_view>

#include "storage/store/record_cache.h"
#include "storage/table/table.h"

namespace oneseek::storage {

/// A bucket that a lookup needs, and that has to come from its file. It lasts as long as the Reader
/// that has named it.
struct ColdBucket {
  RecordCache* cache;
  const Table* table;
  Position position;
  uint64_t offset;
  size_t size_bytes;

  /// Puts the lookup's slot into the cache, given the bucket's bytes. Damage is left out, for the
  /// lookup itself to meet and report.
  void offer(std::string_view bucket) const;
};

}  // namespace oneseek::storage
