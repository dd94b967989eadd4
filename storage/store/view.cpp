#include "storage/store/view.h"

#include <cmath>

#include "storage/memory/memory_table.h"
#include "storage/store/record_cache.h"

namespace oneseek::storage {
namespace {

/// The live keys whose rank is below a bound, times the share of all ranks that the bound leaves.
/// Each table has sampled all of its records below the bound, so the newest decides as in a lookup.
DatabaseStats estimate_keys(const View& view, Ticket horizon, SpaceMap::Entry named,
                            uint64_t max_records_weighed) {
  std::vector<MemoryTable::Sample> samples;
  std::vector<Slice> slices;
  samples.reserve(view.memory.size());
  for (const auto& table : view.memory) samples.push_back(table->sample(named.space));
  for (const auto& run : view.runs) {
    std::ranges::copy(run->slices_of(named.space), std::back_inserter(slices));
  }
  uint64_t records = 0;
  uint64_t bound = kLastRank;
  for (const MemoryTable::Sample& sample : samples) {
    records += sample.keys;
    bound = std::min(bound, sample.lowest.bound());
  }
  for (const Slice& slice : slices) {
    records += slice.table->stats().records;
    bound = std::min(bound, slice.table->sample_bound());
  }
  bound = std::min(bound, kLastRank / (records / max_records_weighed + 1));

  struct Vote {
    uint64_t rank;
    int64_t expires_at_ms;  ///< As in a SampleEntry.
  };
  std::vector<Vote> votes;  // Newest first.
  for (size_t i = 0; i < samples.size(); ++i) {
    const MemoryTable& table = *view.memory[i];
    for (const auto& [rank, first] : samples[i].lowest.items()) {
      const Entry* entry =
          rank < bound ? table.deciding_entry(table.arena()[first], horizon) : nullptr;
      if (entry == nullptr) continue;
      const Record record = entry->record();
      votes.push_back(
          {rank, record.kind == RecordKind::put ? record.expires_at_ms : SampleEntry::kDeleted});
    }
  }
  for (const Slice& slice : slices) {
    // An estimate does without a damaged sample; `verify` reports it.
    for (const auto& [position, expires_at_ms] :
         slice.table->sample(bound).value_or(std::vector<SampleEntry>())) {
      const uint64_t rank = view.hasher.sample_rank(position);
      if (position >= slice.first && rank < bound) votes.push_back({rank, expires_at_ms});
    }
  }
  std::ranges::stable_sort(votes, {}, &Vote::rank);
  votes.erase(std::ranges::unique(votes, {}, &Vote::rank).begin(), votes.end());

  const int64_t now_ms = std::max(view.clock->now_ms(), kNoExpiry);
  const auto lasting = std::ranges::count(votes, kNoExpiry, &Vote::expires_at_ms);
  const auto expiring =
      std::ranges::count_if(votes, [&](const Vote& vote) { return vote.expires_at_ms > now_ms; });
  const auto scaled = [&](ptrdiff_t count) -> uint64_t {
    return count == 0
               ? 0
               : std::llround(static_cast<double>(count) * 0x1p64 / static_cast<double>(bound));
  };
  uint64_t mean_ttl_ms = 0;
  uint64_t remainders_ms = 0;  // A sum of the times could overflow.
  for (const Vote& vote : votes) {
    if (vote.expires_at_ms <= now_ms) continue;
    mean_ttl_ms += (vote.expires_at_ms - now_ms) / expiring;
    remainders_ms += (vote.expires_at_ms - now_ms) % expiring;
  }
  if (expiring != 0) mean_ttl_ms += remainders_ms / expiring;
  return {named.database, scaled(lasting + expiring), scaled(expiring), mean_ttl_ms};
}

}  // namespace

void ReadCounters::report(Stats& stats) const {
  for (const Stripe& stripe : stripes_) {
    const uint64_t false_positives = stripe.false_positives.load(std::memory_order_relaxed);
    stats.filter_rejections += stripe.rejections.load(std::memory_order_relaxed);
    stats.filter_false_positives += false_positives;
    stats.table_reads += false_positives + stripe.hits.load(std::memory_order_relaxed);
  }
  stats.filter_checks = stats.filter_rejections + stats.table_reads;
}

View View::of_snapshot(const Tables& file, uint64_t number) {
  return {.hasher = file.front()->hasher(),
          .runs = runs_of(file, number),
          .spaces = SpaceMap::of_snapshot(spaces_of(slices_of(file, number)))};
}

View::EncodedState View::encoded_spaces_at(Ticket horizon) const {
  for (const auto& table : memory) {
    if (const Entry* entry = table->find_space_map(horizon)) {
      return {entry->record().value, entry->sequence.load(std::memory_order_relaxed)};
    }
  }
  return {spaces.encoded(), unconfirmed && unconfirmed->everywhere ? unconfirmed->last : 0};
}

SpaceMap View::spaces_at(Ticket horizon) const {
  return SpaceMap::decode(encoded_spaces_at(horizon).bytes).value();
}

View::EncodedState View::encoded_role_at(Ticket horizon) const {
  for (const auto& table : memory) {
    if (const Entry* entry = table->find_role(horizon)) {
      return {entry->record().value, entry->sequence.load(std::memory_order_relaxed)};
    }
  }
  return {role, 0};
}

int64_t View::reclaim_until_ms() const {
  // The primary may yet take an expiry away in a transaction that began before its time was read.
  constexpr int64_t kMarginMs = 60'000;
  const Role latest = role_at(kLastTicket);
  if (!latest.follows && !Role::decode(role).follows) return clock->now_ms();
  if (!latest.joined || latest.mark != primary_time.role) return 0;
  return std::max(std::min(primary_time.ms, clock->now_ms()), kMarginMs) - kMarginMs;
}

Stats View::stats(Ticket horizon) const {
  Stats stats{.runs = runs.size()};
  for (const auto& run : runs) {
    for (const Slice& slice : run->slices()) {
      stats.tables += slice.table->stats();
      if (holds_pages(slice.space())) stats.page_records += slice.table->stats().records;
    }
    stats.disk_bytes += run->file_bytes();
  }
  for (const auto& table : memory) stats.memory_bytes += table->memory_bytes();
  if (!memory.empty()) stats.chains = memory.front()->chain_stats();

  constexpr uint64_t kRecordsWeighedInAll = 32768;
  constexpr uint64_t kFewestRecordsWeighed = 2048;
  const std::vector<SpaceMap::Entry> databases = spaces_at(horizon).visible_entries();
  for (const SpaceMap::Entry& named : databases) {
    const uint64_t share = std::max(kRecordsWeighedInAll / databases.size(), kFewestRecordsWeighed);
    stats.keys_estimate +=
        stats.databases.emplace_back(estimate_keys(*this, horizon, named, share)).keys;
  }
  counters->report(stats);
  if (cache != nullptr) cache->report(stats);
  return stats;
}

}  // namespace oneseek::storage
