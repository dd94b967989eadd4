#pragma once

#include <vector>

#include "storage/table/table.h"

namespace oneseek::storage {

/// Walks a table in order of (position, key), a block at a time. Values are left for
/// `load_value`.
class TableCursor {
 public:
  explicit TableCursor(const Table& table) : table_(&table) {}

  /// Moves to the first record at or after `position`.
  [[nodiscard]] Result<> seek(Position position);
  /// Moves to the first record of a block, such as the one after a damaged block.
  [[nodiscard]] Result<> seek_block(size_t block);
  [[nodiscard]] Result<> next() {
    if (++at_ == entries_.size()) [[unlikely]]
      return seek_block(block_ + 1);
    decode();
    return {};
  }

  /// False at the end, and after an error.
  [[nodiscard]] bool valid() const { return at_ < entries_.size(); }
  [[nodiscard]] Position position() const { return entries_[at_].position; }
  /// Its bytes last as long as the table, but a value that was expanded only until the next move.
  [[nodiscard]] const Record& record() const { return record_; }
  [[nodiscard]] Result<> load_value() { return table_->load_value(record_, expanded_.data()); }
  [[nodiscard]] size_t block() const { return block_; }
  [[nodiscard]] const Table& table() const { return *table_; }

 private:
  struct Entry {
    Position position;
    uint32_t offset;  ///< In the block.
    uint32_t size_bytes;
  };

  [[nodiscard]] Result<> read_block();
  void read_ahead();
  [[nodiscard]] std::string_view encoded(const Entry& entry) const {
    return {block_begin_ + entry.offset, entry.size_bytes};
  }
  void decode() { (void)table_->decode(encoded(entries_[at_]), record_); }

  const Table* table_;
  size_t block_ = 0;
  const char* block_begin_ = nullptr;
  std::vector<Entry> unsorted_;
  std::vector<Entry> entries_;
  size_t at_ = 0;
  Record record_;
  ValueBuffer expanded_;
  size_t blocks_read_ = 0;
  size_t read_ahead_end_ = 0;  ///< The first block that has not been asked for.
};

}  // namespace oneseek::storage
