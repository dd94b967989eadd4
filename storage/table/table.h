#pragma once

#include <memory>
#include <stop_token>
#include <string>
#include <vector>

#include "storage/hash/position_index.h"
#include "storage/record.h"
#include "storage/system/file_system.h"
#include "storage/system/zeroed_memory.h"
#include "storage/table/bloom_filter.h"
#include "storage/table/bucket.h"
#include "storage/table/summary.h"

namespace oneseek::storage {

class Table;

/// The tables of one file, by rising space. A file with no records has one empty table.
using Tables = std::vector<std::shared_ptr<const Table>>;

/// The records that a file has of one space: their index in memory, and their bytes behind a
/// mapping. Safe on any thread.
class Table {
 public:
  enum class Outcome { absent, found, damaged };

  /// Reads and checks the indexes, and nothing of the records.
  [[nodiscard]] static Result<Tables> open(FileSystem& files, const std::string& path);
  [[nodiscard]] static Result<Tables> open(const std::shared_ptr<const MappedFile>& file,
                                           const std::string& path);

  /// No other table of this process has it.
  [[nodiscard]] uint64_t id() const { return id_; }
  [[nodiscard]] const std::string& path() const { return path_; }
  [[nodiscard]] const MappedFile& file() const { return *file_; }
  [[nodiscard]] uint64_t whole_file_bytes() const { return bytes_.size(); }
  /// Its part of the file.
  [[nodiscard]] uint64_t begin_offset() const { return summary_.begin; }
  [[nodiscard]] uint64_t end_offset() const { return summary_.end; }
  [[nodiscard]] Space space() const { return summary_.space; }
  [[nodiscard]] const KeyHasher& hasher() const { return summary_.hasher; }
  [[nodiscard]] const TableStats& stats() const { return summary_.stats; }
  [[nodiscard]] const Dictionary& dictionary() const { return summary_.dictionary; }
  [[nodiscard]] bool compresses() const { return !dictionary().text().empty(); }
  [[nodiscard]] size_t blocks() const { return blocks_.size(); }
  /// All but the large records and the index.
  [[nodiscard]] uint64_t bytes_in_blocks() const { return bytes_in_blocks_; }
  /// Only for a table with records.
  [[nodiscard]] Position first_position(size_t block = 0) const { return firsts_.first(block); }
  [[nodiscard]] Position last_position() const { return summary_.last_position; }

  // The steps of a lookup, apart, so that a batch can prefetch what each next step needs.

  /// For a position that is not before the table's first.
  [[nodiscard]] size_t block_of(Position position) const {
    const size_t guessed = firsts_.guess(position);
    prefetch(&blocks_[guessed]);
    return firsts_.find(position, guessed);
  }

  [[nodiscard]] const BloomLine& filter_line(size_t block, const HashedKey& key) const {
    const BlockEntry& entry = blocks_[block];
    return lines()[entry.first_line + BloomLine::line_of(key.filter_bits, entry.filter_lines)];
  }

  /// Points at the offsets of the start and the end of this position's bucket.
  [[nodiscard]] const char* directory_entry(size_t block, Position position) const {
    const BlockEntry& entry = blocks_[block];
    return directory(block) +
           2 * summary_.first_level[entry.function].bucket(position, entry.buckets);
  }

  /// Prefetches both sides of where that bucket would lie if all buckets had one size. That seldom
  /// brings the bucket itself, but most often puts its page in the TLB, which is the longer wait.
  void prefetch_near_bucket(size_t block, const char* entry) const {
    constexpr uint64_t kTypicalErrorBytes = 1024;
    const size_t number = (entry - directory(block)) / 2;
    const uint64_t guess = blocks_[block].offset + (2 * number + 1) * mean_bucket_bytes_ / 2;
    for (const uint64_t offset : {guess - kTypicalErrorBytes, guess + kTypicalErrorBytes}) {
      prefetch(bytes_.data() + std::min(offset, bytes_.size()));
    }
  }
  /// Touches nothing on disk.
  [[nodiscard]] std::string_view bucket_at(size_t block, const char* entry) const {
    const char* begin = bytes_.data() + blocks_[block].offset;
    return {begin + load<uint16_t>(entry), begin + load<uint16_t>(entry + 2)};
  }

  /// Narrows a bucket down to the records that may have this position. False if it is damaged.
  [[nodiscard]] bool narrow(std::string_view& bytes, Position position) const {
    if (bytes.empty()) return true;
    Bucket bucket;
    if (!bucket.parse(bytes) || bucket.function() >= summary_.second_level.size()) return false;
    bytes = bucket.slot_of(position, summary_.second_level[bucket.function()]);
    return true;
  }

  /// Looks for the key in a slot. The value is left for `load_value`.
  [[nodiscard]] Outcome match(std::string_view slot, const HashedKey& key, Record& record) const {
    for (; !slot.empty(); slot.remove_prefix(record.encoded.size())) {
      if (!decode(slot, record) || !is_sealed(record.encoded)) return Outcome::damaged;
      if (record.outside) [[unlikely]] {
        if (record.stub().position != key.position) continue;
        if (!key_is_intact(record)) return Outcome::damaged;
      }
      if (record.key == key.key) return Outcome::found;
    }
    return Outcome::absent;
  }

  /// Whether keys of this position may lie in the block before too: they share a digest.
  [[nodiscard]] bool continues_before(size_t block, Position position) const {
    return firsts_.first(block) == position && block > 0;
  }

  /// Checks the part of a large record that lies outside its block.
  [[nodiscard]] bool key_is_intact(const Record& record) const;
  [[nodiscard]] Result<> check_value(const Record& record) const;
  /// Makes any record's value fit for use. A compressed one goes to `out`, which has the room of a
  /// ValueBuffer.
  [[nodiscard]] Result<> load_value(Record& record, char* out) const;
  /// The error for damage found at this place in the mapping.
  [[nodiscard]] tl::unexpected<Error> damage_at(const char* place) const;

  // Reading whole blocks.

  [[nodiscard]] bool decode(std::string_view bytes, Record& record) const {
    return decode_record(bytes, record, bytes_);
  }
  [[nodiscard]] size_t buckets(size_t block) const { return blocks_[block].buckets; }
  [[nodiscard]] std::string_view bucket(size_t block, size_t number) const {
    return bucket_at(block, directory(block) + 2 * number);
  }
  /// Where a block starts and ends in the file. Its large records lie before its start.
  [[nodiscard]] uint64_t block_offset(size_t block) const { return blocks_[block].offset; }
  [[nodiscard]] uint64_t block_end(size_t block) const {
    return block_offset(block) + load<uint16_t>(directory(block) + 2 * buckets(block));
  }

  /// The sample has every record that ranks below this.
  [[nodiscard]] uint64_t sample_bound() const { return summary_.sample_bound; }
  /// At least the sampled records that rank below `bound`.
  [[nodiscard]] Result<std::vector<SampleEntry>> sample(uint64_t bound) const;

  /// Checks every byte, and that a lookup finds every record.
  [[nodiscard]] Result<> verify(const std::stop_token& stop = {}) const;

 private:
  Table(std::shared_ptr<const MappedFile> file, std::string path, TableSummary summary);
  [[nodiscard]] Result<> load_index();
  [[nodiscard]] bool is_well_formed(size_t block, uint64_t line_count) const;
  [[nodiscard]] bool finds(const HashedKey& key, const Record& record) const;

  [[nodiscard]] const BloomLine* lines() const { return lines_.data<BloomLine>(); }
  [[nodiscard]] const char* directory(size_t block) const {
    const BlockEntry& entry = blocks_[block];
    return reinterpret_cast<const char*>(lines() + entry.first_line + entry.filter_lines);
  }

  uint64_t id_;
  std::string_view bytes_;
  PositionIndex firsts_;
  std::vector<BlockEntry> blocks_;
  ZeroedMemory lines_;
  size_t mean_bucket_bytes_ = 0;  ///< In the first block.
  uint64_t bytes_in_blocks_ = 0;
  TableSummary summary_;
  std::shared_ptr<const MappedFile> file_;
  std::string path_;
};

}  // namespace oneseek::storage
