#include "storage/maintenance/evictor.h"

#include <map>

#include "storage/maintenance/merge_policy.h"
#include "storage/page.h"
#include "storage/store/merging_cursor.h"

namespace oneseek::storage {
namespace {

/// A search looks at this many stretches, evenly spread over the store, so that one database of hot
/// keys cannot fill it. Each is long enough to be worth a block's read from every run.
constexpr uint64_t kStretches = 4;
constexpr size_t kKeysPerStretch = 2048;

/// About what a record takes in a table beside its key and value.
constexpr uint64_t kTableBytesPerRecord = 16;

uint64_t size_with_pages(const Record& record) {
  const auto root = record.type == Type::string ? std::nullopt : Root::decode(record.value);
  return record.key.size() + (root ? root->size_bytes : record.value.size()) + kTableBytesPerRecord;
}

/// With all records laid end to end by place, the one that is `fraction` / 2^64 of the way through.
Place place_at(const std::map<Space, uint64_t>& sizes, uint64_t fraction) {
  uint64_t total_bytes = 0;
  for (const auto& [space, size_bytes] : sizes) total_bytes += size_bytes;
  uint64_t offset = scale(fraction, total_bytes);
  for (const auto& [space, size_bytes] : sizes) {
    if (offset < size_bytes) return {space, offset * (kLastPosition / size_bytes)};
    offset -= size_bytes;
  }
  return {kSpaceLimit, 0};
}

}  // namespace

Evictor::Evictor(const Options& options, Store& store)
    : options_(&options), store_(&store), sampling_(options.random->next()) {}

bool Evictor::step(Ticket flushed) {
  if (store_->follows() || !store_->quorum().check_reachable()) {
    set_excess(0);
    return false;
  }
  const Store::Instant now = store_->now();
  ReadSketch& sketch = *now.view->sketch;
  // A count lasts for about as long as it takes to replace all the data.
  if (sketch.is_crowded() || evicted_since_halving_bytes_ >= store_->disk_limit.keep_bytes()) {
    sketch.halve();
    evicted_since_halving_bytes_ = 0;
  }
  update_excess(*now.view, flushed);
  if (excess_bytes_ == 0 || !store_->has_memory(store_->take_turn())) return false;

  // Memory may hold newer records of all that a search meets, or damage may hide them.
  constexpr int kSearches = 8;
  std::vector<Candidate> victims;
  for (int search = 0; search < kSearches && victims.empty(); ++search) victims = choose(now);
  if (victims.empty()) {
    set_excess(0);
    return false;
  }
  for (std::span<const Candidate> rest = victims; !rest.empty() && excess_bytes_ > 0;) {
    const Store::Turn turn = store_->take_turn();
    if (!store_->has_memory(turn) || store_->follows()) break;
    evict_some(turn, rest);
  }
  // Readers that miss these keys wait for this. The next step deals with a failure.
  (void)store_->journal().settle();
  return true;
}

void Evictor::update_excess(const View& view, Ticket flushed) {
  constexpr uint64_t kSamples = 2048;
  const uint64_t keep_bytes = store_->disk_limit.keep_bytes();
  // An estimate may read from a cold disk, so it is made only when it may matter.
  if (unweighed_bytes_ <= (store_->holds_writers() ? 0 : keep_bytes / 64)) return;
  unweighed_bytes_ = 0;
  while (!unflushed_.empty() && unflushed_.front().last <= flushed) unflushed_.pop_front();

  uint64_t live_bytes = 0;
  for (const auto& run : view.runs) live_bytes += run->size_bytes();
  if (live_bytes > keep_bytes) {
    const Ticket horizon = store_->last_committed();
    const double garbage =
        estimate_garbage(view, horizon, view.spaces_at(horizon), kSamples, sampling_);
    live_bytes = static_cast<uint64_t>(static_cast<double>(live_bytes) * (1 - garbage));
  }
  uint64_t allowed_bytes = keep_bytes;
  for (const Batch& batch : unflushed_) allowed_bytes += batch.size_bytes;
  set_excess(live_bytes - std::min(live_bytes, allowed_bytes));
}

void Evictor::set_excess(uint64_t size_bytes) {
  excess_bytes_ = size_bytes;
  // Evictions take memory like any write, so writers could otherwise crowd them out.
  store_->behind_on_evictions = size_bytes > store_->disk_limit.keep_bytes() / 8;
}

std::vector<Evictor::Candidate> Evictor::choose(const Store::Instant& now) {
  const SpaceMap spaces = now.view->spaces_at(now.horizon);
  std::map<Space, uint64_t> sizes;
  for (const auto& run : now.view->runs) {
    for (const Slice& slice : run->slices()) {
      if (spaces.names(slice.space())) sizes[keys_of(slice.space())] += slice.size_bytes();
    }
  }

  // Steps of the golden ratio come back to a place as late as can be.
  constexpr uint64_t kGoldenRatio = 0x9e3779b97f4a7c15;
  constexpr uint64_t kStride = kLastPosition / kStretches;
  offset_ += kGoldenRatio;
  std::vector<Candidate> candidates;
  for (uint64_t i = 0; i < kStretches; ++i) {
    const uint64_t from = offset_ / kStretches + i * kStride;
    const Place end = i + 1 < kStretches ? place_at(sizes, from + kStride) : Place{kSpaceLimit, 0};
    gather(now, place_at(sizes, from), end, candidates);
  }

  std::ranges::sort(candidates, [](const Candidate& a, const Candidate& b) {
    return std::tie(a.reads, b.run_bytes, a.key.filter_bits) <
           std::tie(b.reads, a.run_bytes, b.key.filter_bits);
  });
  candidates.resize((candidates.size() + 3) / 4);
  return candidates;
}

void Evictor::gather(const Store::Instant& now, Place first, Place end,
                     std::vector<Candidate>& candidates) const {
  const View& view = *now.view;
  std::vector<Space> spaces = view.spaces_at(now.horizon).spaces();
  std::erase_if(spaces, [&](Space space) { return space < first.space || holds_pages(space); });
  const int64_t now_ms = options_->clock->now_ms();
  const size_t enough = candidates.size() + kKeysPerStretch;
  MergingCursor records(std::move(spaces), {}, 0, view.runs);
  // Damage ends the stretch. Reads and merges report it.
  for (Result<> sound = records.seek(first.position);
       sound && records.valid() && records.place() < end && candidates.size() < enough;
       sound = records.next()) {
    const Record& record = records.record();
    if (!record.live(now_ms)) continue;
    const Position position = records.position();
    const HashedKey key{record.key, position, view.hasher.filter_bits(position), record.space};
    if (find_in_memory(view, key, now.horizon) != nullptr) continue;
    candidates.push_back(
        {key, size_with_pages(record), view.sketch->reads(key), records.run()->size_bytes()});
  }
}

void Evictor::evict_some(const Store::Turn& turn, std::span<const Candidate>& victims) {
  // Few enough to keep writers waiting briefly, and to stay within the size of a transaction.
  constexpr size_t kEvictionsPerTurn = 128;
  MemoryTable& table = store_->active(turn);
  const size_t end_bytes = table.arena().size_bytes() + store_->transaction_limit_bytes() / 2;
  const View& view = *store_->view(turn);
  const Ticket before = store_->last_committed();
  const SpaceMap spaces = view.spaces_at(before);

  Batch batch{.last = before, .size_bytes = 0};
  while (!victims.empty() && batch.size_bytes < excess_bytes_ &&
         batch.last - before < kEvictionsPerTurn && table.arena().size_bytes() < end_bytes) {
    const Candidate& victim = victims.front();
    victims = victims.subspan(1);
    const HashedKey& key = victim.key;
    const std::optional<Database> database = spaces.database_in(key.space);
    // A client may have written the key since it was chosen, or emptied its database.
    if (!database || find_in_memory(view, key, before) != nullptr) continue;
    table.add(key, ++batch.last,
              {.key = key.key, .kind = RecordKind::deletion, .space = key.space});
    store_->watched().note_write(*database, key.key);
    batch.size_bytes += victim.size_bytes;
  }
  if (batch.last == before) return;

  store_->commit(turn, batch.last);
  unflushed_.push_back(batch);
  evictions_ += batch.last - before;
  evicted_since_halving_bytes_ += batch.size_bytes;
  set_excess(excess_bytes_ - std::min(excess_bytes_, batch.size_bytes));
}

}  // namespace oneseek::storage
