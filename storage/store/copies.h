#pragma once

#include <memory>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "storage/store/record_cache.h"
#include "storage/table/table.h"

namespace oneseek::storage {

/// The bytes that a Reader returns, but that lie in no table or memory table: slots from the record
/// cache, buckets that its probes have read, and values that it has expanded or put together.
class Copies {
 public:
  /// `cache` may be null.
  explicit Copies(RecordCache* cache) : cache_(cache) {}

  /// Room for that much, of which `keep` then takes the start. That lasts as long as this does.
  [[nodiscard]] char* room(size_t size_bytes) {
    if (size_bytes > free_bytes_) add_chunk(size_bytes);
    return free_;
  }
  void keep(size_t size_bytes) {
    free_ += size_bytes;
    free_bytes_ -= size_bytes;
    kept_bytes_ += size_bytes;
  }
  [[nodiscard]] size_t kept_bytes() const { return kept_bytes_; }

  /// A page that has just come from the disk is not mapped yet, and the fault that maps it costs
  /// more than the probe did. So the lookup that follows a probe reads the probe's copy.
  void keep_bucket(std::string_view bucket, std::string_view copy);
  [[nodiscard]] bool has_buckets() const { return !buckets_.empty(); }
  /// Table::narrow, without touching the mapping if there is a way.
  [[nodiscard]] bool narrow(const Table& table, std::string_view& bytes, Position position);

 private:
  void add_chunk(size_t size_bytes);

  RecordCache* cache_;
  std::vector<std::unique_ptr<char[]>> chunks_;
  char* free_ = nullptr;
  size_t free_bytes_ = 0;
  size_t kept_bytes_ = 0;
  std::unordered_map<const char*, std::string_view> buckets_;
};

}  // namespace oneseek::storage
