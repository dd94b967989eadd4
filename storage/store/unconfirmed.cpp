#include "storage/store/unconfirmed.h"

#include "storage/memory/memory_table.h"

namespace oneseek::storage {

std::shared_ptr<const Unconfirmed> Unconfirmed::after_flush(
    const Unconfirmed* before, std::span<const std::shared_ptr<MemoryTable>> flushed,
    const KeyHasher& hasher, Ticket confirmed) {
  constexpr size_t kMaxPlaces = size_t{1} << 20;
  Unconfirmed all = before != nullptr && before->last > confirmed ? *before : Unconfirmed();
  for (const auto& table : flushed) {
    const Ticket last = table->last_visible(table->last_committed());
    if (last <= confirmed) continue;
    const Arena& arena = table->arena();
    for (EntryRef ref = Arena::kFirst; ref != table->committed_end(); ref = arena.after(ref)) {
      const Ticket ticket = arena[ref].sequence;
      if (ticket <= confirmed || ticket > last) continue;
      const Record record = arena[ref].record();
      if (record.is_role()) continue;
      all.last = std::max(all.last, ticket);
      all.everywhere |= record.is_space_map() || all.places.size() == kMaxPlaces;
      if (!all.everywhere) all.places.push_back({record.space, hasher.position(record.key)});
    }
  }
  if (all.everywhere) return all_up_to(all.last);
  if (all.last == 0) return nullptr;
  std::sort(all.places.begin(), all.places.end());
  return std::make_shared<const Unconfirmed>(std::move(all));
}

}  // namespace oneseek::storage
