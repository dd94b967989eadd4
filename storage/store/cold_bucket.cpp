#include "storage/store/cold_bucket.h"

namespace oneseek::storage {

void ColdBucket::offer(std::string_view bucket) const {
  std::string_view slot = bucket;
  if (cache == nullptr || !table->narrow(slot, position)) return;
  Record record;
  for (auto rest = slot; !rest.empty(); rest.remove_prefix(record.encoded.size())) {
    if (!table->decode(rest, record) || !is_sealed(record.encoded)) return;
  }
  cache->add({table->id(), position}, slot);
}

}  // namespace oneseek::storage
