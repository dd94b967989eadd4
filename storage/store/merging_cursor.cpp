#include "storage/store/merging_cursor.h"

#include "storage/memory/memory_table.h"
#include "storage/table/table_cursor.h"

namespace oneseek::storage {
namespace {

class MemorySource final : public MergingCursor::Source {
 public:
  MemorySource(const MemoryTable& table, MemoryTable::OrderedKeys keys, Space space, Ticket horizon)
      : table_(&table),
        all_keys_(std::move(keys)),
        keys_(std::ranges::equal_range(*all_keys_, space, {}, &MemoryTable::OrderedKey::space)),
        horizon_(horizon) {}

  Result<> seek(Position first, Position last) override {
    at_ = index_of(first);
    end_ = last == kLastPosition ? keys_.size() : index_of(last + 1);
    return next();
  }

  Position reach(Position first, size_t keys) const override {
    const size_t at = index_of(first);
    return keys < keys_.size() - at ? keys_[at + keys].position : kLastPosition;
  }

  Result<> next() override {
    constexpr size_t kPrefetchDistance = 16;
    const Arena& arena = table_->arena();
    record = nullptr;
    for (; at_ < end_ && record == nullptr; ++at_) {
      if (at_ + kPrefetchDistance < end_) {
        const auto* ahead =
            reinterpret_cast<const char*>(&arena[keys_[at_ + kPrefetchDistance].first]);
        for (size_t line = 0; line < 4; ++line) prefetch(ahead + line * kCacheLineBytes);
      }
      const Entry* entry = table_->deciding_entry(arena[keys_[at_].first], horizon_);
      if (entry == nullptr) continue;
      (void)decode_record(entry->encoded(), decoded_);
      record = &decoded_;
      position = keys_[at_].position;
    }
    return {};
  }

 private:
  [[nodiscard]] size_t index_of(Position first) const {
    return std::ranges::lower_bound(keys_, first, {}, &MemoryTable::OrderedKey::position) -
           keys_.begin();
  }

  const MemoryTable* table_;
  MemoryTable::OrderedKeys all_keys_;
  std::span<const MemoryTable::OrderedKey> keys_;  ///< Those of the space.
  Ticket horizon_;
  size_t at_ = 0;
  size_t end_ = 0;
  Record decoded_;
};

class RunSource final : public MergingCursor::Source {
 public:
  RunSource(const Run& its_run, Space space) : slices_(its_run.slices_of(space)) { run = &its_run; }

  Result<> seek(Position first, Position /*last*/) override {
    record = nullptr;
    while (record == nullptr && !slices_.empty()) {
      const Slice& slice = slices_.front();
      slices_ = slices_.subspan(1);
      if (slice.last() < first) continue;
      ONESEEK_TRY(cursor_.emplace(*slice.table).seek(std::max(first, slice.first)));
      if (cursor_->valid()) take_record();
    }
    return {};
  }

  Result<> next() override {
    ONESEEK_TRY(cursor_->next());
    if (!cursor_->valid()) [[unlikely]]
      return seek(0, kLastPosition);
    take_record();
    return {};
  }

  Result<> load_value() override { return cursor_->load_value(); }

 private:
  void take_record() {
    record = &cursor_->record();
    position = cursor_->position();
  }

  std::span<const Slice> slices_;  ///< Those after the cursor's.
  std::optional<TableCursor> cursor_;
};

bool is_at_end(const std::unique_ptr<MergingCursor::Source>& source) {
  return source->record == nullptr;
}

}  // namespace

MergingCursor::MergingCursor(std::vector<Space> spaces,
                             std::span<const std::shared_ptr<MemoryTable>> memory, Ticket horizon,
                             std::span<const std::shared_ptr<const Run>> runs)
    : spaces_(std::move(spaces)), memory_(memory), horizon_(horizon), runs_(runs) {
  if (!spaces_.empty()) open_next_space();
}

void MergingCursor::open_next_space() {
  const Space space = spaces_[spaces_opened_++];
  for (const auto& table : memory_) {
    // Putting a table's keys in order takes time, which a walk of another space should not pay.
    if (!table->has_keys_in(space)) continue;
    for (auto& keys : table->ordered_keys()) {
      sources_.push_back(std::make_unique<MemorySource>(*table, std::move(keys), space, horizon_));
    }
  }
  for (const auto& run : runs_) sources_.push_back(std::make_unique<RunSource>(*run, space));
}

Position MergingCursor::reach(Position first, size_t keys) const {
  Position last = kLastPosition;
  for (const auto& source : sources_) last = std::min(last, source->reach(first, keys));
  return last;
}

Result<> MergingCursor::seek(Position first, Position last) {
  ONESEEK_TRY(seek_sources(first, last));
  return leave_space();
}

Result<> MergingCursor::leave_space() {
  while (!valid() && spaces_opened_ < spaces_.size()) {
    open_next_space();
    ONESEEK_TRY(seek_sources(0, kLastPosition));
  }
  return {};
}

Result<> MergingCursor::seek_sources(Position first, Position last) {
  for (const auto& source : sources_) ONESEEK_TRY(source->seek(first, last));
  std::erase_if(sources_, is_at_end);
  choose();
  return {};
}

Result<> MergingCursor::next() {
  if (tied_) {
    for (const auto& source : sources_) {
      if (source.get() != current_ && source->position == position() &&
          source->record->key == record().key) {
        ONESEEK_TRY(source->next());
      }
    }
  }
  ONESEEK_TRY(current_->next());
  if (tied_ || current_->record == nullptr) std::erase_if(sources_, is_at_end);
  choose();
  return valid() ? Result<>() : leave_space();
}

/// There are few sources, and which comes next is a coin toss, so a pass with no branches beats a
/// heap.
void MergingCursor::choose() {
  current_ = nullptr;
  if (sources_.empty()) return;
  size_t least = 0;
  Position lowest = sources_[0]->position;
  for (size_t i = 1; i < sources_.size(); ++i) {
    const Position at = sources_[i]->position;
    least = at < lowest ? i : least;
    lowest = std::min(lowest, at);
  }
  current_ = sources_[least].get();

  size_t at_lowest = 0;
  for (const auto& source : sources_) at_lowest += source->position == lowest ? 1 : 0;
  tied_ = at_lowest > 1;
  for (size_t i = least + 1; tied_ && i < sources_.size(); ++i) {
    Source& source = *sources_[i];
    if (source.position == lowest && source.record->key < record().key) current_ = &source;
  }
}

}  // namespace oneseek::storage
