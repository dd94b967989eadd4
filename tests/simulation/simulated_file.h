#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "storage/system/random.h"

namespace oneseek::simulation {

/// Decides which of the changes that were never synced reach the disk.
class Luck {
 public:
  /// Losing all and keeping all are drawn as often as a mixture, which would seldom give either.
  explicit Luck(storage::Random& random) : random_(&random), quarters_kept_(random.next() % 5) {}

  [[nodiscard]] bool keeps() { return random_->next() % 4 < quarters_kept_; }
  [[nodiscard]] uint64_t up_to(uint64_t most) { return random_->next() % (most + 1); }

 private:
  storage::Random* random_;
  uint64_t quarters_kept_;
};

/// One file, as the page cache has it and as the disk has it.
class SimulatedFile {
 public:
  static constexpr size_t kSectorBytes = 512;

  /// A file that is wholly on the disk.
  explicit SimulatedFile(std::string_view bytes = {});

  /// No other file of this process has it.
  [[nodiscard]] uint64_t number() const { return number_; }
  /// What a reader sees now. Later writes leave it as it is.
  [[nodiscard]] std::shared_ptr<const std::string> cached() const { return cached_; }
  [[nodiscard]] size_t size_bytes() const { return cached_->size(); }

  void write(uint64_t offset, std::string_view bytes);
  void sync();
  /// Syncs only the writes that lie within the range.
  void sync(uint64_t offset, size_t size_bytes);
  /// Some of the unsynced sectors reach the disk, and the rest never will. As after a failed sync
  /// on Linux, they still read back from the page cache, and the next sync succeeds without them.
  void abandon_writeback(Luck luck);
  /// Forgets the cached bytes that are neither on the disk nor on their way there.
  void evict();

 private:
  struct Write {
    uint64_t offset;
    std::string bytes;
  };

  static inline std::atomic<uint64_t> files_made_ = 0;

  uint64_t number_ = ++files_made_;
  std::shared_ptr<std::string> cached_;
  std::string stored_;
  std::vector<Write> unsynced_;
  bool abandoned_ = false;
};

}  // namespace oneseek::simulation
