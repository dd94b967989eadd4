#pragma once

#include <memory>
#include <string>
#include <vector>

#include "storage/snapshot/fingerprint_layout.h"
#include "storage/system/file_system.h"

namespace oneseek::storage {

/// Writes a fingerprint file of any size in about 1 MiB of memory.
class FingerprintWriter {
 public:
  /// `summary` must be valid, and count the positions that will be added.
  FingerprintWriter(WritableFile& file, const FingerprintSummary& summary);

  /// Positions must not fall.
  [[nodiscard]] Result<> add(Position position);
  /// Completes and syncs the file.
  [[nodiscard]] Result<> finish();

 private:
  /// A stretch of the file that is written from its start to its end.
  struct Stream {
    uint64_t offset = 0;
    std::string pending;

    [[nodiscard]] uint64_t end() const { return offset + pending.size(); }
  };

  [[nodiscard]] Result<> end_block();
  [[nodiscard]] Result<> flush();

  WritableFile& file_;
  FingerprintSummary summary_;
  Stream directory_;
  Stream blocks_;
  uint64_t block_number_ = 0;
  std::vector<uint64_t> values_;  ///< Of the block in the making.
};

}  // namespace oneseek::storage
