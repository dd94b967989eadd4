#include "tests/simulation/simulated_file.h"

#include <algorithm>
#include <set>
#include <utility>

namespace oneseek::simulation {
namespace {

void overwrite(std::string& file, uint64_t offset, std::string_view bytes) {
  file.resize(std::max(file.size(), offset + bytes.size()));
  file.replace(offset, bytes.size(), bytes);
}

}  // namespace

SimulatedFile::SimulatedFile(std::string_view bytes)
    : cached_(std::make_shared<std::string>(bytes)), stored_(bytes) {}

void SimulatedFile::write(uint64_t offset, std::string_view bytes) {
  if (bytes.empty()) return;
  if (cached_.use_count() > 1) cached_ = std::make_shared<std::string>(*cached_);
  overwrite(*cached_, offset, bytes);
  unsynced_.push_back({offset, std::string(bytes)});
}

void SimulatedFile::sync() {
  for (const auto& [offset, bytes] : unsynced_) overwrite(stored_, offset, bytes);
  unsynced_.clear();
}

void SimulatedFile::sync(uint64_t offset, size_t size_bytes) {
  std::erase_if(unsynced_, [&](const Write& write) {
    if (write.offset < offset || write.offset + write.bytes.size() > offset + size_bytes)
      return false;
    overwrite(stored_, write.offset, write.bytes);
    return true;
  });
}

void SimulatedFile::abandon_writeback(Luck luck) {
  if (unsynced_.empty()) return;
  const size_t synced_bytes = stored_.size();
  // Sectors reach the disk in any order, but each as it was at some one moment.
  std::set<uint64_t> left_behind;
  for (const Write& write : unsynced_) {
    uint64_t offset = write.offset;
    for (std::string_view rest = write.bytes; !rest.empty();) {
      const std::string_view piece = rest.substr(0, kSectorBytes - offset % kSectorBytes);
      if (!luck.keeps()) left_behind.insert(offset / kSectorBytes);
      if (!left_behind.contains(offset / kSectorBytes)) overwrite(stored_, offset, piece);
      offset += piece.size();
      rest.remove_prefix(piece.size());
    }
  }
  // The size travels apart from the data, so it may cut a sector short or leave zeros at the end.
  if (!luck.keeps()) stored_.resize(synced_bytes + luck.up_to(size_bytes() - synced_bytes));
  unsynced_.clear();
  abandoned_ = true;
}

void SimulatedFile::evict() {
  if (!std::exchange(abandoned_, false)) return;
  cached_ = std::make_shared<std::string>(stored_);
  for (const auto& [offset, bytes] : unsynced_) overwrite(*cached_, offset, bytes);
}

}  // namespace oneseek::simulation
