#include "storage/store/run.h"

namespace oneseek::storage {

uint64_t Slice::size_bytes() const {
  const size_t block = table->block_of(first);
  return table->end_offset() - (block == 0 ? table->begin_offset() : table->block_end(block - 1));
}

Run::Run(std::vector<Slice> slices) : slices_(std::move(slices)) {
  for (auto begin = slices_.begin(), end = begin; begin != slices_.end(); begin = end) {
    std::vector<Position> firsts;
    for (; end != slices_.end() && end->space() == begin->space(); ++end) {
      firsts.push_back(end->first);
      size_bytes_ += end->size_bytes();
    }
    indexes_.push_back({begin->space(), {begin, end}, PositionIndex(std::move(firsts))});
  }
}

uint64_t Run::file_bytes() const {
  uint64_t total = 0;
  std::optional<uint64_t> counted;
  for (const Slice& slice : slices_) {
    if (std::exchange(counted, slice.number) != slice.number)
      total += slice.table->whole_file_bytes();
  }
  return total;
}

std::vector<Slice> slices_of(const Tables& file, uint64_t number) {
  std::vector<Slice> slices;
  for (const auto& table : file) {
    if (table->blocks() > 0) slices.push_back({table, number, table->first_position()});
  }
  return slices;
}

Runs runs_of(const Tables& file, uint64_t number) {
  std::vector<Slice> slices = slices_of(file, number);
  if (slices.empty()) return {};
  return {std::make_shared<const Run>(std::move(slices))};
}

bool any_compresses(const Runs& runs) {
  return std::ranges::any_of(runs, [](const auto& run) {
    return std::ranges::any_of(run->slices(), &Table::compresses, &Slice::table);
  });
}

std::vector<Space> spaces_of(std::span<const Slice> slices) {
  std::vector<Space> spaces;
  for (const Slice& slice : slices) {
    if (spaces.empty() || spaces.back() != slice.space()) spaces.push_back(slice.space());
  }
  return spaces;
}

}  // namespace oneseek::storage
