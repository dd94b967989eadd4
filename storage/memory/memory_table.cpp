#include "storage/memory/memory_table.h"

#include <bit>

#include "storage/hash/position_sort.h"

namespace oneseek::storage {

MemoryTable::MemoryTable(const KeyHasher& hasher, Random& random, size_t capacity_bytes,
                         size_t expected_bytes, size_t expected_keys,
                         std::shared_ptr<SpareMemory> spare)
    : hasher_(hasher),
      arena_(capacity_bytes, expected_bytes, std::move(spare)),
      chains_(arena_, random, std::bit_ceil(std::max<size_t>(expected_keys, 64))),
      keys_(capacity_bytes / sizeof(Entry) * sizeof(OrderedKey),
            expected_keys * sizeof(OrderedKey)) {
  ordered_.fill(std::make_shared<std::vector<OrderedKey>>());
}

void MemoryTable::add(const HashedKey& key, Ticket sequence, const Record& record) {
  const auto supersede = [&](std::atomic<EntryRef>& newest) {
    const EntryRef older = newest.load(std::memory_order_relaxed);
    newest.store(arena_.append(chain_hash(key.place()), sequence, record, older, false),
                 std::memory_order_release);
  };
  if (record.kind == RecordKind::state) return supersede(newest_state(record));
  if (Entry* first = chains_.find(key)) return supersede(first->newest);

  const EntryRef ref = arena_.append(chain_hash(key.place()), sequence, record, 0, true);
  keys_.data<OrderedKey>()[keys()] = {key.position, ref, key.space};
  chains_.insert(ref);
  add_to_sample(key, ref);
}

void MemoryTable::add_to_sample(const HashedKey& key, EntryRef first) {
  auto found = samples_.find(key.space);
  if (found == samples_.end()) [[unlikely]] {
    const std::lock_guard lock(sample_mutex_);
    found = samples_.try_emplace(key.space).first;
  }
  GrowingSample& sample = found->second;
  sample.keys.store(sample.keys.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
  if (const uint64_t rank = hasher_.sample_rank(key.position); rank < sample.lowest.bound()) {
    const std::lock_guard lock(sample_mutex_);
    sample.lowest.add({rank, first});
  }
}

void MemoryTable::abort() {
  const EntryRef begin = committed_end();
  for (EntryRef ref = begin; ref != arena_.end(); ref = arena_.after(ref)) {
    Entry& entry = arena_[ref];
    entry.sequence = Entry::kUndone;
    if (entry.older >= begin) continue;
    // The key goes back to what it was before, so that no later lookup walks the undone entries.
    const Record record = entry.record();
    auto& newest = record.has_key() ? chains_.find(hasher_(record.key, record.space))->newest
                                    : newest_state(record);
    newest.store(entry.older, std::memory_order_release);
  }
  commit(last_committed_);
}

const Entry* MemoryTable::newest_visible(const std::atomic<EntryRef>& newest,
                                         Ticket horizon) const {
  horizon = std::min(horizon, cutoff_.load());
  for (EntryRef ref = newest.load(std::memory_order_acquire); ref != 0; ref = arena_[ref].older) {
    if (arena_[ref].sequence.load(std::memory_order_relaxed) <= horizon) return &arena_[ref];
  }
  return nullptr;
}

std::array<MemoryTable::OrderedKeys, 2> MemoryTable::ordered_keys() const {
  const auto less = [this](const OrderedKey& a, const OrderedKey& b) {
    if (a.position != b.position) [[likely]]
      return a.position < b.position;
    return arena_[a.first].record().key < arena_[b.first].record().key;
  };
  const auto merged = [&](const OrderedKeys& a, const OrderedKeys& b) -> OrderedKeys {
    if (a->empty()) return b;
    auto both = std::make_shared<std::vector<OrderedKey>>(a->size() + b->size());
    std::ranges::merge(*a, *b, both->begin(), [&](const OrderedKey& x, const OrderedKey& y) {
      return x.space != y.space ? x.space < y.space : less(x, y);
    });
    return both;
  };

  const std::lock_guard lock(order_mutex_);
  auto& [most, recent] = ordered_;
  const auto added =
      std::span(keys_.data<const OrderedKey>(), keys()).subspan(most->size() + recent->size());
  if (added.empty()) return ordered_;

  auto sorted = std::make_shared<std::vector<OrderedKey>>(added.size());
  sort_by_place<OrderedKey>(added, *sorted, less);
  recent = merged(recent, sorted);
  // Keeping the recent list near the square root of the other balances the two kinds of merging.
  if (recent->size() * recent->size() > 16 * most->size()) {
    most = merged(most, std::exchange(recent, std::make_shared<std::vector<OrderedKey>>()));
  }
  return ordered_;
}

bool MemoryTable::has_keys_in(Space space) const {
  const std::lock_guard lock(sample_mutex_);
  return samples_.contains(space);
}

MemoryTable::Sample MemoryTable::sample(Space space) const {
  const std::lock_guard lock(sample_mutex_);
  const auto found = samples_.find(space);
  if (found == samples_.end()) return {};
  return {found->second.lowest, found->second.keys};
}

}  // namespace oneseek::storage
