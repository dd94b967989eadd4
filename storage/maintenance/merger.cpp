#include "storage/maintenance/merger.h"

#include "storage/system/invariant.h"

namespace oneseek::storage {
namespace {

struct MergeLimits {
  size_t runs;
  double garbage;
};

/// Each run adds a filter check to a lookup, and 1% to the chance that an absent key costs a read.
/// The busy limit keeps the disk under twice the live data, with the estimate's error, the logs and
/// what is written during the merge.
MergeLimits limits_for(Merger::Mood mood) {
  if (mood == Merger::Mood::busy) return {.runs = 8, .garbage = 0.29};
  if (mood == Merger::Mood::near_limit) return {.runs = 8, .garbage = 0.05};
  return {.runs = 4, .garbage = mood == Merger::Mood::idle ? 0.12 : 0.01};
}

uint64_t total_bytes(RunSpan runs) {
  uint64_t total = 0;
  for (const auto& run : runs) total += run->size_bytes();
  return total;
}

bool any_record_expires(const Runs& runs) {
  return std::ranges::any_of(runs, [](const auto& run) {
    return std::ranges::any_of(run->slices(), [](const Slice& slice) {
      return slice.table->stats().expiring_records > 0;
    });
  });
}

bool any_holds_pages(RunSpan runs) {
  return std::ranges::any_of(runs, [](const auto& run) {
    return std::ranges::any_of(run->slices(), holds_pages, &Slice::space);
  });
}

/// What a run has from `first` on, in the spaces that are still named. Null if that is nothing.
std::shared_ptr<const Run> rest_of(const Run& run, Place first, const SpaceMap& spaces) {
  std::vector<Slice> rest;
  for (Slice slice : run.slices()) {
    if (Place{slice.space(), slice.last()} < first || !spaces.names(slice.space())) continue;
    if (slice.space() == first.space) slice.first = std::max(slice.first, first.position);
    rest.push_back(std::move(slice));
  }
  return rest.empty() ? nullptr : std::make_shared<const Run>(std::move(rest));
}

/// About how much of its first file a run no longer uses.
double consumed_bytes(const std::shared_ptr<const Run>& run) {
  const Slice& slice = run->slices().front();
  const auto earlier_tables = static_cast<double>(slice.table->begin_offset());
  const Position start = slice.table->first_position();
  if (slice.first == start) return earlier_tables;
  return earlier_tables + static_cast<double>(slice.table->stats().file_bytes) *
                              static_cast<double>(slice.first - start) /
                              static_cast<double>(slice.last() - start);
}

/// The slices of a run's first file.
std::span<const Slice> first_file_of(const Run& run) {
  const std::vector<Slice>& slices = run.slices();
  return {slices.begin(), std::ranges::find_if(slices, [&](const Slice& slice) {
            return slice.number != slices.front().number;
          })};
}

}  // namespace

Merger::Merger(const Options& options, StoreFolder& folder, Store& store)
    : options_(&options), folder_(&folder), store_(&store), sampling_(options.random->next()) {}

void Merger::note_flush(const View& before, const View& after) {
  if (after.runs.size() > before.runs.size()) flushed_bytes_ += after.runs.front()->size_bytes();
  const auto is_kept = [&](Space space) { return after.spaces.names(space); };
  if (std::ranges::all_of(before.spaces.spaces(), is_kept)) return;
  // A database has been emptied. That makes garbage, and a merge need not read what was damaged.
  flushed_bytes_ = total_bytes(after.runs) + 1;
  damaged_runs_ = 0;
}

void Merger::reset() {
  under_way_.clear();
  damaged_runs_ = 0;
  garbage_ = 0;
  cut_planned_ = false;
  ++full_merges_;
}

void Merger::plan_full(const Runs& runs) {
  if (runs.empty()) return reset();
  damaged_runs_ = 0;
  under_way_ = {{.beneath = 0, .inputs = runs.size()}};
}

/// An estimate may read from a cold disk, so it is made only when its answer may have changed.
void Merger::update_garbage(const Runs& runs, Mood mood) {
  constexpr int64_t kExpiryCheckMs = 5000;
  constexpr uint64_t kSamples = 512;
  const int64_t now_ms = options_->clock->steady_ms();
  const uint64_t notable_bytes = mood == Mood::busy ? total_bytes(runs) / 32 : 0;
  if (flushed_bytes_ <= notable_bytes &&
      (now_ms - estimated_at_ms_ < kExpiryCheckMs || !any_record_expires(runs))) {
    return;
  }
  const Store::Instant now = store_->now();
  garbage_ =
      estimate_garbage(*now.view, now.horizon, folder_->manifest().spaces, kSamples, sampling_);
  if (mood == Mood::near_limit) {
    // What a merge had passed when a restart cut it short still counts against the limit.
    garbage_ = 1 - (1 - garbage_) * static_cast<double>(total_bytes(runs)) /
                       static_cast<double>(folder_->table_bytes());
  }
  flushed_bytes_ = 0;
  estimated_at_ms_ = now_ms;
}

/// A restored snapshot is one file, which frees nothing until all of it has been rewritten. On a
/// disk that is filling up, that must happen while there is still room for the copy, and for the
/// writes that come meanwhile. A disk limit never has that room for long.
bool Merger::must_cut_now(const Run& oldest) const {
  uint64_t size_bytes = 0;
  for (const Slice& slice : first_file_of(oldest)) size_bytes += slice.size_bytes();
  if (size_bytes <= 4 * folder_->largest_table_bytes()) return false;
  if (options_->max_disk_bytes) return true;
  const uint64_t free_bytes = folder_->free_bytes();
  return free_bytes > size_bytes / 2 * 3 &&
         free_bytes < 2 * size_bytes + 4 * options_->memory_bytes;
}

bool Merger::plan(const Runs& runs, Mood mood) {
  // What passed for damage may have been a disk that failed to read for a while.
  constexpr int64_t kDamageRetryMs = 300'000;
  if (under_way_.empty() && options_->clock->steady_ms() - damaged_at_ms_ >= kDamageRetryMs) {
    damaged_runs_ = 0;
  }
  const MergeLimits limits = limits_for(mood);
  if (!merging_all() && damaged_runs_ == 0 && !runs.empty()) {
    update_garbage(runs, mood);
    const bool cuts = !cut_planned_ && must_cut_now(*runs.back());
    if (cuts || garbage_ > limits.garbage) plan_full(runs);
    cut_planned_ = cut_planned_ || cuts;
  }

  const size_t taken = under_way_.empty() ? damaged_runs_ : under_way_.back().height();
  const size_t free = runs.size() - taken;
  if (free > limits.runs) {
    std::vector<uint64_t> sizes;
    for (const auto& run : RunSpan(runs).first(free)) sizes.push_back(run->size_bytes());
    const RunWindow window = most_even_window(sizes);
    under_way_.push_back(
        {.beneath = runs.size() - window.begin - window.count, .inputs = window.count});
  }
  return !under_way_.empty();
}

Result<Runs> Merger::step(const Runs& runs, Mood mood) {
  // A merge frees an input table only once it has passed all of it, so it can tie up a table for
  // each input. Where the disk has no room for that, the consumed parts are given back first.
  const RunSpan sound = RunSpan(runs).first(runs.size() - damaged_runs_);
  const size_t worst = std::ranges::max_element(sound, {}, consumed_bytes) - sound.begin();
  const bool trims =
      mood == Mood::short_of_disk && consumed_bytes(runs[worst]) > 0 && folder_->is_cramped();
  auto after = trims ? trim(runs, worst) : advance(runs, mood);
  if (!after && after.error().code == ErrorCode::damaged) {
    // Merging around the damage would turn errors into wrong answers. Newer runs can still merge.
    damaged_runs_ = trims ? runs.size() - worst : under_way_.back().height();
    damaged_at_ms_ = options_->clock->steady_ms();
    under_way_.clear();
  }
  return after;
}

Result<Runs> Merger::advance(const Runs& runs, Mood mood) {
  Merge merge = under_way_.back();
  const RunSpan beneath = RunSpan(runs).last(merge.beneath);
  const RunSpan inputs = RunSpan(runs).last(merge.beneath + merge.inputs).first(merge.inputs);
  const SpaceMap& spaces = folder_->manifest().spaces;
  MergingCursor records(spaces.spaces(), {}, 0, inputs);
  ONESEEK_TRY(records.seek(0));
  // Only a merge of everything looks for orphans, since that may take two reads for each page.
  const Store::Instant now = store_->now();
  std::optional<PageOwners> owners;
  if (beneath.empty() && any_holds_pages(inputs)) {
    // No crash may bring a collection back once its pages are gone.
    ONESEEK_TRY(store_->journal().sync());
    owners.emplace(*now.view, now.horizon);
  }
  const auto written = folder_->new_table(records, beneath, now.view->reclaim_until_ms(),
                                          options_->stop, owners ? &*owners : nullptr);
  ONESEEK_TRY(written);

  const size_t newer = runs.size() - merge.height();
  Runs after(runs.begin(), runs.begin() + static_cast<ptrdiff_t>(newer));
  std::vector<Slice> output = merge.has_output ? runs[newer]->slices() : std::vector<Slice>();
  output.insert(output.end(), written->begin(), written->end());
  merge.has_output = !output.empty();
  if (merge.has_output) after.push_back(std::make_shared<const Run>(std::move(output)));
  merge.inputs = 0;
  for (const auto& input : inputs) {
    if (auto rest = records.valid() ? rest_of(*input, records.place(), spaces) : nullptr) {
      after.push_back(std::move(rest));
      ++merge.inputs;
    }
  }
  after.insert(after.end(), beneath.begin(), beneath.end());

  // This step may free nothing yet, and must not take the room that more deletions need.
  if (mood == Mood::short_of_disk && merge.inputs > 0 &&
      folder_->free_bytes() < folder_->table_limit_bytes()) {
    return fail(ErrorCode::disk_full, options_->folder + " has too little room for a merge");
  }
  ONESEEK_TRY(folder_->commit(folder_->manifest(), after));

  under_way_.back() = merge;
  if (merge.inputs == 0) {
    under_way_.pop_back();
    ++merges_;
    if (merge.beneath == 0) ++full_merges_;
    garbage_ = 0;
    flushed_bytes_ = total_bytes(after) + 1;
  }
  return after;
}

Result<Runs> Merger::trim(const Runs& runs, size_t run) {
  const std::vector<Slice>& slices = runs[run]->slices();
  const std::span<const Slice> file = first_file_of(*runs[run]);
  const Runs first{std::make_shared<const Run>(std::vector(file.begin(), file.end()))};
  MergingCursor records(spaces_of(file), {}, 0, first);
  ONESEEK_TRY(records.seek(0));
  std::vector<Slice> trimmed;
  while (records.valid()) {
    // With the table itself beneath, no key is dropped, and so the run cannot vanish from a plan.
    const auto written =
        folder_->new_table(records, first, store_->view()->reclaim_until_ms(), options_->stop);
    ONESEEK_TRY(written);
    trimmed.insert(trimmed.end(), written->begin(), written->end());
  }
  trimmed.insert(trimmed.end(), slices.begin() + std::ssize(file), slices.end());
  if (trimmed.empty()) return damage(slices.front().table->path(), 0, "records are missing");

  Runs after = runs;
  after[run] = std::make_shared<const Run>(std::move(trimmed));
  ONESEEK_TRY(folder_->commit(folder_->manifest(), after));
  return after;
}

size_t Merger::steps_per_flush(const Runs& runs) const {
  constexpr size_t kRunsToStopFlushing = 32;
  if (under_way_.empty()) return 0;
  if (runs.size() - damaged_runs_ >= kRunsToStopFlushing) return SIZE_MAX;
  // A flush is under half the budget, so this merges three bytes for each one flushed.
  return std::max<size_t>(1, options_->memory_bytes * 3 / 2 / folder_->table_limit_bytes());
}

uint64_t Merger::backlog_bytes(const Runs& runs) const {
  uint64_t total = 0;
  for (const Merge& merge : under_way_) {
    total += total_bytes(RunSpan(runs).last(merge.beneath + merge.inputs).first(merge.inputs));
  }
  return total;
}

}  // namespace oneseek::storage
