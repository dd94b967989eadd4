#pragma once

#include <cstdint>

#include "storage/base/stats.h"
#include "storage/format/file_header.h"
#include "storage/hash/key_hasher.h"
#include "storage/system/cpu.h"

namespace oneseek::storage {

// A table file holds a table for each of its spaces. Each struct below is stored as it lies in
// memory. A file of space 0 alone with no dictionary has no Link, and is at format version 1.
//
//   file:     | header | table | table | ...                           by rising space
//   table:    | blocks, large records and index chunks, as written | sample | summary |
//   block:    | bucket | bucket | ...                                  at most kMaxBlockBytes
//   bucket:   see bucket.h                                             nothing if it is empty
//   chunk:    | first Position of each block | a BlockEntry for each | index lines |
//   lines:    for each block: | Bloom filter | bucket offsets, 2 each, and its size 2 | padding |
//   sample:   pages of | up to kSamplePageEntries SampleEntry | CRC32C 4 |, by rising rank
//   summary:  | Summary | MultiplyAddShift ... | ChunkEntry ... | Link |
//             | where the dictionary also stands 8 and the dictionary, if any | its size 4 | CRC32C
//             4 |

inline constexpr FileKind kTableFile{"ONESEEKT", 2, "table or snapshot"};

inline constexpr size_t kMaxBlockBytes = 65535;
inline constexpr size_t kMaxBlockRecords = 2048;
inline constexpr size_t kRecordsPerBucket = 4;
/// A larger key and value lie outside their block.
inline constexpr size_t kMaxInlineBytes = 2048;
/// Blocks and buckets name their function by its number, in one byte.
inline constexpr size_t kMaxFunctions = 256;
inline constexpr size_t kSamplePageEntries = 64;

struct BlockEntry {
  uint64_t offset;
  uint32_t first_line;  ///< Among the index lines of all chunks.
  uint16_t buckets;
  uint8_t filter_lines;
  uint8_t function;

  /// The index lines that its filter and its directory take together.
  [[nodiscard]] size_t lines() const {
    return filter_lines + (2 * (buckets + size_t{1}) + kCacheLineBytes - 1) / kCacheLineBytes;
  }
};

struct ChunkEntry {
  uint64_t offset;
  uint32_t blocks;
  uint32_t lines;
  uint32_t checksum;
  uint32_t unused;
};

struct SampleEntry {
  static constexpr int64_t kDeleted = -1;
  Position position;
  int64_t expires_at_ms;
};

/// Leads from a table to the one before it in the file.
struct Link {
  uint64_t begin;  ///< Where the table before ends, or zero.
  Space space;
  uint32_t is_last;  ///< So that a file which is cut between two tables does not pass for whole.
};

struct Summary {
  KeyHasher hasher;
  Position last_position;
  uint64_t sample_offset;
  uint64_t sample_bound;  ///< The sample has every record that ranks below this.
  uint32_t sample_entries;
  uint32_t block_functions;  ///< The first-level functions come first, then the second-level ones.
  uint32_t bucket_functions;
  uint32_t chunks;
  TableStats stats;  ///< Its `file_bytes` and `index_bytes` are stored as zero.
};
static_assert(sizeof(Summary) == 248, "the summary is part of the format, TableStats too");

}  // namespace oneseek::storage
