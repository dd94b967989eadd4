#include "storage/store/lookup.h"

#include <array>

#include "storage/system/invariant.h"

namespace oneseek::storage {
namespace {

/// Bounds what is prefetched of a bucket or a slot. The hardware follows on from there.
constexpr size_t kMaxPrefetchBytes = 1024;

/// One key on its way through a batch.
struct Probe {
  size_t key;
  size_t run;
  const Table* table;
  size_t block;
  const BloomLine* line;
  const char* directory_entry;
  std::string_view bytes;
};

/// Takes the keys through the runs' filters, a run at a time. Returns how many found a table that
/// may hold them; their probes are in `passed`.
size_t pass_filters(RunSpan runs, std::span<const HashedKey> keys,
                    std::array<Probe, kLookupBatch>& passed, ReadCounters::Tally& tally) {
  std::array<Probe, kLookupBatch> waiting;
  size_t waiting_count = keys.size();
  size_t passed_count = 0;
  for (size_t i = 0; i < keys.size(); ++i) waiting[i].key = i;

  for (size_t run = 0; run < runs.size() && waiting_count > 0; ++run) {
    for (Probe& probe : std::span(waiting).first(waiting_count)) {
      const HashedKey& key = keys[probe.key];
      probe.table = runs[run]->table_for(key);
      if (probe.table == nullptr) continue;
      probe.block = probe.table->block_of(key.position);
      probe.line = &probe.table->filter_line(probe.block, key);
      prefetch(probe.line);
    }
    for (const Probe& probe : std::span(waiting).first(std::exchange(waiting_count, 0))) {
      const HashedKey& key = keys[probe.key];
      if (probe.table == nullptr || !probe.line->may_contain(key.filter_bits)) {
        tally.rejections += probe.table == nullptr ? 0 : 1;
        waiting[waiting_count++].key = probe.key;
        continue;
      }
      Probe& next = passed[passed_count++];
      next.key = probe.key;
      next.run = run;
      next.table = probe.table;
      next.block = probe.block;
      next.directory_entry = probe.table->directory_entry(probe.block, key.position);
      prefetch(next.directory_entry);
    }
  }
  return passed_count;
}

/// The probes that have passed a filter, each with its slot on the way to the CPU's cache.
std::span<const Probe> find_slots(RunSpan runs, std::span<const HashedKey> keys,
                                  std::array<Probe, kLookupBatch>& passed,
                                  ReadCounters::Tally& tally) {
  const auto probes = std::span(passed).first(pass_filters(runs, keys, passed, tally));
  for (Probe& probe : probes) {
    probe.bytes = probe.table->bucket_at(probe.block, probe.directory_entry);
    prefetch(probe.bytes.data());
  }
  for (Probe& probe : probes) {
    if (!probe.table->narrow(probe.bytes, keys[probe.key].position)) probe.bytes = {};
    prefetch_range(probe.bytes.substr(0, kMaxPrefetchBytes));
  }
  return probes;
}

}  // namespace

[[gnu::flatten]] void prefetch_records(RunSpan runs, std::span<const HashedKey> keys) {
  std::array<Probe, kLookupBatch> passed;
  ReadCounters::Tally uncounted;
  find_slots(runs, keys, passed, uncounted);
}

[[gnu::flatten]] Result<> find_in_runs(RunSpan runs, const HashedKey& key, TableHit& hit,
                                       ReadCounters::Tally& tally, Copies* copies) {
  // Betting on a hit makes a miss half as slow again, so a thread bets only after a hit.
  thread_local bool last_was_hit = false;
  const bool expects_hit = std::exchange(last_was_hit, false) && copies == nullptr;
  hit.table = nullptr;
  for (const auto& run : runs) {
    const Table* table = run->table_for(key);
    if (table == nullptr) continue;
    size_t block = table->block_of(key.position);
    const BloomLine& line = table->filter_line(block, key);
    if (expects_hit && &run == &runs.back()) {
      // A hit waits for the filter, the directory and the bucket's page. This makes it one wait.
      const char* entry = table->directory_entry(block, key.position);
      prefetch(&line);
      prefetch(entry);
      table->prefetch_near_bucket(block, entry);
    }
    if (!line.may_contain(key.filter_bits)) {
      ++tally.rejections;
      continue;
    }
    // Only the last block of a position is ever copied. An earlier one is all but never needed.
    Copies* source = copies;
    do {
      const auto bucket = table->bucket_at(block, table->directory_entry(block, key.position));
      std::string_view slot = bucket;
      // Asking for the whole bucket makes the header and the record one wait for memory, not two.
      if (source == nullptr) prefetch_range(bucket.substr(0, kMaxPrefetchBytes));
      const bool sound = source == nullptr
                             ? table->narrow(slot, key.position)
                             : std::exchange(source, nullptr)->narrow(*table, slot, key.position);
      const auto outcome = sound ? table->match(slot, key, hit.record) : Table::Outcome::damaged;
      if (outcome == Table::Outcome::found) [[likely]] {
        hit.table = table;
        last_was_hit = true;
        ++tally.hits;
        return {};
      }
      if (outcome == Table::Outcome::damaged) return table->damage_at(bucket.data());
    } while (table->continues_before(block--, key.position));
    ++tally.false_positives;
  }
  return {};
}

[[gnu::flatten]] Result<> find_all_in_runs(RunSpan runs, std::span<const HashedKey> keys,
                                           std::span<TableHit> hits, ReadCounters::Tally& tally) {
  for (TableHit& hit : hits) hit.table = nullptr;
  std::array<Probe, kLookupBatch> passed;
  for (const Probe& probe : find_slots(runs, keys, passed, tally)) {
    const HashedKey& key = keys[probe.key];
    TableHit& hit = hits[probe.key];
    if (probe.table->match(probe.bytes, key, hit.record) == Table::Outcome::found) [[likely]] {
      hit.table = probe.table;
      ++tally.hits;
    } else {
      // A false positive, a shared digest or damage: all rare, and all the plain lookup's to sort
      // out.
      ONESEEK_TRY(find_in_runs(runs.subspan(probe.run), key, hit, tally));
    }
  }
  return {};
}

}  // namespace oneseek::storage
