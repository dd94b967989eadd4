#include "storage/snapshot/record_sorter.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "storage/base/limits.h"
#include "storage/hash/position_sort.h"
#include "storage/system/invariant.h"

namespace oneseek::storage {
namespace {

constexpr size_t kLongestPackedValueBytes = size_t{32} << 10;
constexpr size_t kRunBufferBytes = size_t{256} << 10;

/// A record in a batch or a run: | PackedHeader | key | the value, or its offset if it is long |
struct PackedHeader {
  Position position;
  int64_t expires_at_ms;
  uint32_t key_bytes;
  uint32_t value_bytes;
  Space space;
  uint16_t type;
  uint16_t kind;

  [[nodiscard]] bool long_value() const { return value_bytes > kLongestPackedValueBytes; }
  [[nodiscard]] size_t packed_bytes() const {
    return sizeof(PackedHeader) + key_bytes + (long_value() ? sizeof(uint64_t) : value_bytes);
  }
};

constexpr size_t kLongestPackedBytes =
    sizeof(PackedHeader) + kMaxKeyBytes + kLongestPackedValueBytes;
static_assert(kLongestPackedBytes <= kRunBufferBytes);

std::string_view packed_at(const char* start) {
  return {start, load<PackedHeader>(start).packed_bytes()};
}

std::string_view packed_key(const char* start) {
  return {start + sizeof(PackedHeader), load<PackedHeader>(start).key_bytes};
}

}  // namespace

class RecordSorter::RunCursor {
 public:
  RunCursor(ScratchFile& file, Extent run)
      : file_(&file), unread_(run), buffer_(kRunBufferBytes, 0) {}

  /// Moves to the next record, or to the first. False at the end.
  [[nodiscard]] Result<bool> next() {
    begin_ += packed_.size();
    if (end_ - begin_ < sizeof(PackedHeader) || end_ - begin_ < packed_at(at()).size()) {
      std::memmove(buffer_.data(), at(), end_ - begin_);
      end_ -= std::exchange(begin_, 0);
      const size_t size_bytes = std::min(kRunBufferBytes - end_, unread_.end - unread_.offset);
      if (size_bytes == 0) return false;
      ONESEEK_TRY(file_->read(unread_.offset, size_bytes, buffer_.data() + end_));
      unread_.offset += size_bytes;
      end_ += size_bytes;
    }
    packed_ = packed_at(at());
    // Too many runs are read at once for the CPU to foresee each.
    prefetch(packed_.data() + packed_.size());
    prefetch(packed_.data() + packed_.size() + kCacheLineBytes);
    return true;
  }

  [[nodiscard]] std::string_view packed() const { return packed_; }
  [[nodiscard]] Place place() const {
    const auto header = load<PackedHeader>(at());
    return {header.space, header.position};
  }
  [[nodiscard]] std::string_view key() const { return packed_key(at()); }

 private:
  [[nodiscard]] const char* at() const { return buffer_.data() + begin_; }

  ScratchFile* file_;
  Extent unread_;
  ZeroedMemory buffer_;
  size_t begin_ = 0;
  size_t end_ = 0;
  std::string_view packed_;
};

RecordSorter::RecordSorter(const std::string& scratch_folder, Limits limits)
    : limits_(limits),
      batch_(limits.batch_bytes + kLongestPackedBytes),
      run_file_(scratch_folder),
      value_file_(scratch_folder) {
  invariant(limits.runs_per_merge >= 2, "a merge makes fewer runs");
}

Result<> RecordSorter::add(Position position, const Record& record) {
  const std::string_view key = record.key;
  const std::string_view value = record.value;
  const PackedHeader header{position,
                            record.expires_at_ms,
                            static_cast<uint32_t>(key.size()),
                            static_cast<uint32_t>(value.size()),
                            record.space,
                            static_cast<uint16_t>(record.type),
                            static_cast<uint16_t>(record.kind)};
  char* out = std::ranges::copy(key, store(batch_.data() + batch_bytes_, header)).out;
  if (header.long_value()) {
    store(out, value_file_.size_bytes());
    ONESEEK_TRY(value_file_.append(value));
  } else {
    std::copy_n(value.data(), value.size(), out);
  }
  entries_.push_back({position, batch_bytes_, record.space});
  batch_bytes_ += header.packed_bytes();
  const size_t used_bytes = batch_bytes_ + 2 * entries_.size() * sizeof(Entry);
  return used_bytes < limits_.batch_bytes ? Result<>() : spill_batch();
}

Result<> RecordSorter::visit_batch(const PackedVisitor& visit) {
  const auto key_of = [&](const Entry& entry) { return packed_key(batch_.data() + entry.offset); };
  sorted_.resize(entries_.size());
  sort_by_place<Entry>(entries_, sorted_, [&](const Entry& a, const Entry& b) {
    if (a.position != b.position) return a.position < b.position;
    return std::pair(key_of(a), a.offset) < std::pair(key_of(b), b.offset);
  });
  constexpr size_t kLookAhead = 12;
  for (size_t i = 0; i < sorted_.size(); ++i) {
    if (i + kLookAhead < sorted_.size()) {
      prefetch_range({batch_.data() + sorted_[i + kLookAhead].offset, 2 * kCacheLineBytes + 1});
    }
    const bool overwritten =
        i + 1 < sorted_.size() && sorted_[i + 1].position == sorted_[i].position &&
        sorted_[i + 1].space == sorted_[i].space && key_of(sorted_[i + 1]) == key_of(sorted_[i]);
    if (!overwritten) ONESEEK_TRY(visit(packed_at(batch_.data() + sorted_[i].offset)));
  }
  return {};
}

Result<> RecordSorter::merge(std::span<const Extent> runs, const PackedVisitor& visit) {
  std::vector<RunCursor> cursors;
  std::vector<std::pair<Place, size_t>> heap;  // Each run's next place, and its number.
  for (const Extent& run : runs) {
    const Result<bool> has_records = cursors.emplace_back(run_file_, run).next();
    ONESEEK_TRY(has_records);
    if (*has_records) heap.emplace_back(cursors.back().place(), cursors.size() - 1);
  }
  const auto comes_later = [&](const auto& a, const auto& b) {
    if (a.first != b.first) [[likely]]
      return a.first > b.first;
    return std::pair(cursors[a.second].key(), a.second) >
           std::pair(cursors[b.second].key(), b.second);
  };
  std::ranges::make_heap(heap, comes_later);
  while (!heap.empty()) {
    std::ranges::pop_heap(heap, comes_later);
    RunCursor& cursor = cursors[heap.back().second];
    const bool overwritten = heap.size() > 1 && heap.front().first == heap.back().first &&
                             cursors[heap.front().second].key() == cursor.key();
    if (!overwritten) ONESEEK_TRY(visit(cursor.packed()));
    const Result<bool> more = cursor.next();
    ONESEEK_TRY(more);
    if (*more) {
      heap.back().first = cursor.place();
      std::ranges::push_heap(heap, comes_later);
    } else {
      heap.pop_back();
    }
  }
  return {};
}

Result<RecordSorter::Extent> RecordSorter::write_run(
    const std::function<Result<>(const PackedVisitor&)>& source) {
  const uint64_t offset = run_file_.size_bytes();
  ONESEEK_TRY(source([&](std::string_view packed) { return run_file_.append(packed); }));
  return Extent{offset, run_file_.size_bytes()};
}

Result<> RecordSorter::spill_batch() {
  const auto run = write_run([&](const PackedVisitor& write) { return visit_batch(write); });
  ONESEEK_TRY(run);
  runs_.push_back(*run);
  entries_.clear();
  batch_bytes_ = 0;
  return {};
}

/// Merges no more runs than it must, and only neighbours, which keeps the order of their ages.
Result<> RecordSorter::reduce_runs() {
  for (size_t first = 0; runs_.size() > limits_.runs_per_merge; ++first) {
    const size_t count =
        std::min(limits_.runs_per_merge, runs_.size() - limits_.runs_per_merge + 1);
    if (first + count > runs_.size()) first = 0;
    const std::span<const Extent> inputs(&runs_[first], count);
    const auto run = write_run([&](const PackedVisitor& write) { return merge(inputs, write); });
    ONESEEK_TRY(run);
    for (const Extent& input : inputs) run_file_.discard(input.offset, input.end - input.offset);
    const auto merged = runs_.begin() + static_cast<ptrdiff_t>(first);
    *merged = *run;
    runs_.erase(merged + 1, merged + static_cast<ptrdiff_t>(count));
  }
  return {};
}

Result<> RecordSorter::visit_in_order(const Visitor& visit) {
  const ZeroedMemory long_value(value_file_.size_bytes() == 0 ? 0 : kMaxValueBytes, 0);
  const auto unpack = [&](std::string_view packed) -> Result<> {
    const auto header = load<PackedHeader>(packed.data());
    Record record{.key = packed_key(packed.data()),
                  .value = packed.substr(sizeof header + header.key_bytes),
                  .expires_at_ms = header.expires_at_ms,
                  .kind = static_cast<RecordKind>(header.kind),
                  .type = static_cast<Type>(header.type),
                  .space = header.space};
    if (header.long_value()) {
      ONESEEK_TRY(value_file_.read(load<uint64_t>(record.value.data()), header.value_bytes,
                                   long_value.data()));
      record.value = {long_value.data(), header.value_bytes};
    }
    return visit(header.position, record);
  };
  if (runs_.empty()) return visit_batch(unpack);

  if (!entries_.empty()) ONESEEK_TRY(spill_batch());
  batch_ = ZeroedMemory();
  entries_ = std::vector<Entry>();
  sorted_ = std::vector<Entry>();
  ONESEEK_TRY(reduce_runs());
  return merge(runs_, unpack);
}

}  // namespace oneseek::storage
