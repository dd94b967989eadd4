#include "storage/store/run.h"

namespace oneseek::storage {

uint64_t Slice::size_bytes() const {
  const size_t block = table->block_of(first);
  return table->stats().file_bytes - (block == 0 ? 0 : table->block_end(block - 1));
}

Run::Run(std::vector<Slice> slices) : slices_(std::move(slices)) {
  std::vector<Position> firsts;
  for (const Slice& slice : slices_) {
    firsts.push_back(slice.first);
    size_bytes_ += slice.size_bytes();
  }
  firsts_ = PositionIndex(std::move(firsts));
}

Runs runs_of(std::shared_ptr<const Table> table, uint64_t number) {
  if (table->blocks() == 0) return {};
  const Position first = table->first_position();
  return {std::make_shared<const Run>(std::vector{Slice{std::move(table), number, first}})};
}

}  // namespace oneseek::storage
