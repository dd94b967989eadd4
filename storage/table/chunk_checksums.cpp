#include "storage/table/chunk_checksums.h"

#include <deque>
#include <memory>
#include <mutex>
#include <unordered_map>
#include <vector>

#include "storage/format/checksum.h"

namespace oneseek::storage {
namespace {

/// Element i is the checksum of a value's first i chunks.
using RunningChecksums = std::vector<uint32_t>;

/// Forgets the oldest notes first. A value is known by its size and checksum, so its notes outlast
/// merges. Two values that share both fail each other's notes, and are then read whole.
class ChunkNotes {
 public:
  static ChunkNotes& of_process() {
    static ChunkNotes notes;
    return notes;
  }

  std::shared_ptr<const RunningChecksums> find(std::string_view value, uint32_t checksum) {
    const std::scoped_lock lock(mutex_);
    const auto found = notes_.find(name_for(value, checksum));
    return found == notes_.end() ? nullptr : found->second;
  }

  void keep(std::string_view value, RunningChecksums running) {
    const uint64_t name = name_for(value, running.back());
    const auto kept = std::make_shared<const RunningChecksums>(std::move(running));
    const std::scoped_lock lock(mutex_);
    if (!notes_.insert_or_assign(name, kept).second) return;
    names_by_age_.push_back(name);
    for (size_bytes_ += cost_of(*kept); size_bytes_ > kLimitBytes; names_by_age_.pop_front()) {
      size_bytes_ -= cost_of(*notes_.extract(names_by_age_.front()).mapped());
    }
  }

 private:
  static constexpr size_t kLimitBytes = size_t{8} << 20;
  static constexpr size_t kOverheadBytes = 160;

  static uint64_t name_for(std::string_view value, uint32_t checksum) {
    return value.size() << 32 | checksum;
  }
  static size_t cost_of(const RunningChecksums& running) {
    return kOverheadBytes + running.size() * kChecksumBytes;
  }

  std::mutex mutex_;
  std::unordered_map<uint64_t, std::shared_ptr<const RunningChecksums>> notes_;
  std::deque<uint64_t> names_by_age_;
  size_t size_bytes_ = 0;
};

size_t chunks_in(size_t size_bytes) {
  return (size_bytes + kCheckedChunkBytes - 1) / kCheckedChunkBytes;
}

}  // namespace

bool note_chunk_checksums(std::string_view value, uint32_t checksum) {
  RunningChecksums running(chunks_in(value.size()) + 1);
  for (size_t i = 0; i + 1 < running.size(); ++i) {
    running[i + 1] = crc32c(value.substr(i * kCheckedChunkBytes, kCheckedChunkBytes), running[i]);
  }
  if (running.back() != checksum) return false;
  ChunkNotes::of_process().keep(value, std::move(running));
  return true;
}

bool chunks_are_intact(std::string_view value, uint32_t checksum, size_t offset,
                       size_t size_bytes) {
  const auto running = ChunkNotes::of_process().find(value, checksum);
  if (!running) return false;
  const size_t first = offset / kCheckedChunkBytes;
  const size_t end = chunks_in(offset + size_bytes);
  const std::string_view chunks =
      value.substr(first * kCheckedChunkBytes, (end - first) * kCheckedChunkBytes);
  return crc32c(chunks, (*running)[first]) == (*running)[end];
}

}  // namespace oneseek::storage
