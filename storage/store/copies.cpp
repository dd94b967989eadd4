#include "storage/store/copies.h"

#include <algorithm>

namespace oneseek::storage {

void Copies::add_chunk(size_t size_bytes) {
  constexpr size_t kChunkBytes = 16 << 10;
  free_bytes_ = std::max(size_bytes, kChunkBytes);
  free_ = chunks_.emplace_back(std::make_unique_for_overwrite<char[]>(free_bytes_)).get();
}

void Copies::keep_bucket(std::string_view bucket, std::string_view copy) {
  constexpr size_t kEnoughBytes = 256 << 10;
  if (kept_bytes_ >= kEnoughBytes || buckets_.contains(bucket.data())) return;
  char* const out = room(copy.size());
  keep(copy.copy(out, copy.size()));
  buckets_[bucket.data()] = {out, copy.size()};
}

bool Copies::narrow(const Table& table, std::string_view& bytes, Position position) {
  // A Reader that has come this far is on a worker, which may wait for the mapping.
  constexpr size_t kEnoughBytes = 16 << 20;
  if (bytes.empty()) return true;
  if (cache_ != nullptr && kept_bytes_ < kEnoughBytes) {
    if (const auto slot = cache_->use({table.id(), position}, room(RecordCache::kMaxSlotBytes))) {
      keep(slot->size());
      bytes = *slot;
      return true;
    }
  }
  if (const auto copy = buckets_.find(bytes.data()); copy != buckets_.end()) bytes = copy->second;
  return table.narrow(bytes, position);
}

}  // namespace oneseek::storage
