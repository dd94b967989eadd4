#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "storage/record.h"
#include "storage/table/bloom_filter.h"
#include "storage/table/layout.h"

namespace oneseek::storage {

/// Gathers records and lays them out as two-level FKS blocks.
///
/// The blocks of a table share their functions: each block, and each bucket, takes the first that
/// suits it, and a new one is drawn when none does. The draws are independent of each other and of
/// the keys, which is all that the bounds need, and a lookup finds its function in the CPU's cache.
class BlockBuilder {
 public:
  BlockBuilder(const KeyHasher& hasher, Random& random);

  /// Adds a record, or its stub, unless the block is too full. Positions must not fall.
  [[nodiscard]] bool add(Position position, const Record& record, const Stub* stub);
  [[nodiscard]] bool empty() const { return slots_.empty(); }
  [[nodiscard]] Position first_position() const { return slots_.front().position; }

  /// Returns the block, which lasts until the next call, and starts another. Appends the block's
  /// filter and directory to `lines`, and fills in all of `entry` that does not depend on the file.
  [[nodiscard]] std::string_view finish(BlockEntry& entry, std::vector<BloomLine>& lines,
                                        TableStats& stats);

  [[nodiscard]] const std::vector<MultiplyAddShift>& block_functions() const {
    return block_functions_;
  }
  [[nodiscard]] const std::vector<MultiplyAddShift>& bucket_functions() const {
    return bucket_functions_;
  }

 private:
  /// The records of one position, in `records_`.
  struct Slot {
    Position position;
    uint16_t offset;
    uint16_t size_bytes;
    uint16_t bucket;
  };

  [[nodiscard]] MultiplyAddShift function(std::vector<MultiplyAddShift>& drawn, size_t number);
  [[nodiscard]] size_t spread_over_buckets(size_t buckets);
  [[nodiscard]] char* write_bucket(std::span<const Slot> slots, char* out, TableStats& stats);

  KeyHasher hasher_;
  Random* random_;
  std::vector<MultiplyAddShift> block_functions_;
  std::vector<MultiplyAddShift> bucket_functions_;

  std::vector<Slot> slots_;
  std::vector<char> records_;
  size_t records_bytes_ = 0;

  std::vector<uint16_t> bucket_ends_;
  std::vector<Slot> by_bucket_;
  std::vector<char> block_;
};

}  // namespace oneseek::storage
