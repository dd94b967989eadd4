#include "storage/store/view.h"

#include <cmath>

#include "storage/memory/memory_table.h"

namespace oneseek::storage {
namespace {

/// The live keys whose rank is below a bound, times the share of all ranks that the bound leaves.
/// Each table has sampled all of its records below the bound, so the newest decides as in a lookup.
uint64_t estimate_keys(const View& view, Ticket horizon, uint64_t records) {
  constexpr uint64_t kMaxRecordsWeighed = 32768;
  uint64_t bound = kLastRank / (records / kMaxRecordsWeighed + 1);
  const int64_t now_ms = view.clock->now_ms();
  struct Vote {
    Position position;
    bool live;
  };
  std::vector<Vote> votes;  // Newest first.

  std::span runs(view.runs);
  for (const auto& table : view.memory) {
    const auto sample = table->sample();
    bound = std::min(bound, sample.bound());
    for (const auto& [rank, first] : sample.items()) {
      if (rank >= bound) continue;
      const Entry& key = table->arena()[first];
      if (const Entry* entry = table->deciding_entry(&key, horizon)) {
        votes.push_back({key.position, entry->record().live(now_ms)});
      }
    }
    if (table->hides_older(horizon)) {
      runs = {};
      break;
    }
  }
  for (const auto& run : runs) {
    for (const Slice& slice : run->slices()) {
      bound = std::min(bound, slice.table->sample_bound());
      // An estimate does without a damaged sample; `verify` reports it.
      for (const auto& [position, expires_at_ms] :
           slice.table->sample(bound).value_or(std::vector<SampleEntry>())) {
        if (position < slice.first) continue;
        votes.push_back({position, Record{.expires_at_ms = expires_at_ms}.live(now_ms) &&
                                       expires_at_ms != SampleEntry::kDeleted});
      }
    }
  }

  std::erase_if(votes,
                [&](const Vote& vote) { return view.hasher.sample_rank(vote.position) >= bound; });
  std::ranges::stable_sort(votes, {}, &Vote::position);
  votes.erase(std::ranges::unique(votes, {}, &Vote::position).begin(), votes.end());
  const auto live = static_cast<double>(std::ranges::count(votes, true, &Vote::live));
  return live == 0 ? 0 : std::llround(live * 0x1p64 / static_cast<double>(bound));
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

Stats View::stats(Ticket horizon) const {
  Stats stats{.runs = runs.size()};
  for (const auto& run : runs) {
    for (const Slice& slice : run->slices()) stats.tables += slice.table->stats();
  }
  stats.disk_bytes = stats.tables.file_bytes;
  uint64_t records = stats.tables.records;
  for (const auto& table : memory) {
    stats.memory_bytes += table->memory_bytes();
    records += table->keys();
  }
  if (!memory.empty()) stats.chains = memory.front()->chain_stats();
  stats.keys_estimate = estimate_keys(*this, horizon, records);
  counters->report(stats);
  return stats;
}

}  // namespace oneseek::storage
