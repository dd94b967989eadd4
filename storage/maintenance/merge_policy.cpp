#include "storage/maintenance/merge_policy.h"

#include <cmath>
#include <optional>

#include "storage/store/page_owners.h"

namespace oneseek::storage {
namespace {

/// The record that a byte of a table belongs to. Nothing for the index, and for damage.
std::optional<Record> record_at(const Table& table, uint64_t offset) {
  size_t block = 0;
  for (size_t end = table.blocks(); block < end;) {
    const size_t middle = (block + end) / 2;
    if (table.block_end(middle) > offset) {
      end = middle;
    } else {
      block = middle + 1;
    }
  }
  // A large record is written before the block that has its stub, or one block earlier.
  const char* byte = table.file().bytes().data() + offset;
  const bool inside = block < table.blocks() && offset >= table.block_offset(block);
  for (const size_t end = std::min(block + 2, table.blocks()); block < end; ++block) {
    for (size_t number = 0; number < table.buckets(block); ++number) {
      const std::string_view bytes = table.bucket(block, number);
      if (bytes.empty() || (inside && byte > &bytes.back())) continue;
      Bucket bucket;
      if (!bucket.parse(bytes)) return std::nullopt;
      Record record;
      for (auto rest = bucket.records(); !rest.empty(); rest.remove_prefix(record.encoded.size())) {
        if (!table.decode(rest, record)) return std::nullopt;
        if (inside ? byte <= &record.encoded.back()
                   : byte >= record.key.data() && byte < std::to_address(record.value.end())) {
          return record;
        }
      }
    }
  }
  return std::nullopt;
}

/// An expired root takes its pages along only once it has been flushed, where a merge can drop it.
bool is_lapsed_page(const Record& record, PageOwners& owners, int64_t now_ms) {
  if (!holds_pages(record.space)) return false;
  const auto owner = owners.find(record);
  return owner && (!*owner || (!(*owner)->in_memory && !(*owner)->root.live(now_ms)));
}

}  // namespace

RunWindow most_even_window(std::span<const uint64_t> sizes) {
  // Favours the smaller of two windows that are about as even. Of the weights from 0 to 0.5, those
  // near this one rewrite least in a simulation of 15 to 4,000 flushes.
  constexpr double kSizeWeight = 0.3;
  RunWindow best;
  double best_score = -HUGE_VAL;
  for (size_t begin = 0; begin < sizes.size(); ++begin) {
    double total = 0;
    double weighted_logs = 0;
    for (size_t end = begin + 1; end <= sizes.size(); ++end) {
      const auto size = static_cast<double>(sizes[end - 1] + 1);
      total += size;
      weighted_logs += size * std::log2(size);
      const double entropy = std::log2(total) - weighted_logs / total;
      const double score = entropy - kSizeWeight * std::log2(total);
      if (end - begin >= 2 && score > best_score) {
        best = {begin, end - begin};
        best_score = score;
      }
    }
  }
  return best;
}

double estimate_garbage(const View& view, Ticket horizon, const SpaceMap& spaces, uint64_t samples,
                        Random& random) {
  const RunSpan runs = view.runs;
  const int64_t now_ms = view.reclaim_until_ms();
  PageOwners owners(view, horizon);
  uint64_t total_bytes = 0;
  for (const auto& run : runs) total_bytes += run->size_bytes();

  // One byte from each of that many equal strata of all the slices, laid end to end.
  const uint64_t stride = total_bytes / samples + 1;
  uint64_t next = scale(random.next(), stride);
  double sampled = 0;
  double dead = 0;
  for (size_t run = 0; run < runs.size(); ++run) {
    for (const Slice& slice : runs[run]->slices()) {
      const Table& table = *slice.table;
      const uint64_t size_bytes = slice.size_bytes();
      for (; next < size_bytes; next += stride) {
        if (!spaces.names(slice.space())) {
          ++sampled;
          ++dead;
          continue;
        }
        const auto record = record_at(table, table.end_offset() - size_bytes + next);
        if (!record) continue;
        TableHit newer;
        ReadCounters::Tally uncounted;
        if (!find_in_runs(runs.first(run), table.hasher()(record->key, slice.space()), newer,
                          uncounted))
          continue;
        ++sampled;
        if (newer.table != nullptr || !record->live(now_ms) ||
            is_lapsed_page(*record, owners, now_ms))
          ++dead;
      }
      next -= size_bytes;
    }
  }
  return sampled == 0 ? 0 : dead / sampled;
}

}  // namespace oneseek::storage
