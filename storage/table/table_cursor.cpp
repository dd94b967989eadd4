#include "storage/table/table_cursor.h"

#include "storage/hash/position_sort.h"
#include "storage/system/invariant.h"

namespace oneseek::storage {

Result<> TableCursor::seek(Position position) {
  size_t block = 0;
  if (table_->blocks() > 0 && position > table_->first_position()) {
    block = table_->block_of(position - 1);
  }
  ONESEEK_TRY(seek_block(block));
  at_ = std::ranges::lower_bound(entries_, position, {}, &Entry::position) - entries_.begin();
  if (!valid()) return seek_block(block + 1);
  decode();
  return {};
}

Result<> TableCursor::seek_block(size_t block) {
  block_ = block;
  entries_.clear();
  at_ = 0;
  if (block >= table_->blocks()) return {};
  read_ahead();
  ONESEEK_TRY(read_block());

  entries_.resize(unsorted_.size());
  sort_by_position<Entry>(unsorted_, entries_, [](const Entry& a, const Entry& b) {
    // Records that share a position are stored in the order of their keys.
    return a.position != b.position ? a.position < b.position : a.offset < b.offset;
  });
  if (entries_.empty() || entries_.front().position != table_->first_position(block) ||
      entries_.back().position > (block + 1 < table_->blocks() ? table_->first_position(block + 1)
                                                               : table_->last_position())) {
    entries_.clear();
    return damage(table_->path(), table_->block_offset(block), "a block is out of place");
  }
  decode();
  return {};
}

[[gnu::flatten]] Result<> TableCursor::read_block() {
  constexpr size_t kPrefetchBytes = 4096;
  const std::string_view file = table_->file().bytes();
  block_begin_ = file.data() + table_->block_offset(block_);
  unsorted_.clear();
  for (size_t number = 0; number < table_->buckets(block_); ++number) {
    const std::string_view bytes = table_->bucket(block_, number);
    if (bytes.empty()) continue;
    // Each record's size comes from the one before, so the CPU cannot run ahead by itself.
    const std::string_view rest_of_file = file.substr(bytes.data() - file.data());
    prefetch_range(
        rest_of_file.substr(std::min(kPrefetchBytes, rest_of_file.size()), bytes.size()));
    Bucket bucket;
    if (!bucket.parse(bytes)) return table_->damage_at(bytes.data());
    Record record;
    for (auto rest = bucket.records(); !rest.empty(); rest.remove_prefix(record.encoded.size())) {
      if (!table_->decode(rest, record) || !is_sealed(record.encoded) ||
          !table_->key_is_intact(record) || record.space != table_->space()) {
        return table_->damage_at(rest.data());
      }
      Entry& entry = unsorted_.emplace_back();
      entry.position = table_->hasher().position(record.key);
      entry.offset = static_cast<uint32_t>(rest.data() - block_begin_);
      entry.size_bytes = static_cast<uint32_t>(record.encoded.size());
    }
  }
  return {};
}

/// The window grows with the distance walked, so a short scan reads little and a merge reads far.
void TableCursor::read_ahead() {
  constexpr size_t kMaxWindowBlocks = 32;
  const size_t window = std::min(++blocks_read_, kMaxWindowBlocks);
  if (read_ahead_end_ > block_ + window / 2) return;
  size_t block = std::max(block_, read_ahead_end_);
  read_ahead_end_ = std::min(block_ + window, table_->blocks());
  // Large records between the blocks are left out: only some callers want them.
  while (block < read_ahead_end_) {
    const uint64_t begin = table_->block_offset(block);
    uint64_t end = table_->block_end(block);
    for (++block; block < read_ahead_end_ && table_->block_offset(block) == end; ++block) {
      end = table_->block_end(block);
    }
    table_->file().read_ahead(begin, end - begin);
  }
}

}  // namespace oneseek::storage
