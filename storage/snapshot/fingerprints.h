#pragma once

#include <memory>
#include <stop_token>
#include <string>

#include "storage/snapshot/fingerprint_layout.h"
#include "storage/store/view.h"
#include "storage/system/file_system.h"

namespace oneseek::storage {

/// An open fingerprint file. It holds nothing in memory, and is safe to call from any thread.
class Fingerprints final : public Membership {
 public:
  [[nodiscard]] static Result<std::shared_ptr<const Fingerprints>> open(
      std::unique_ptr<MappedFile> file, const std::string& path);

  /// At most `keys` of the `keys` * 2^`bits` values are taken, so a key that was not written finds
  /// its own taken with probability at most 2^-`bits`.
  [[nodiscard]] Result<bool> contains(Position position) const override;
  void follow_lookup(Position position, const Copy& copy) const override;
  [[nodiscard]] Result<> verify(const std::stop_token& stop) const;

  [[nodiscard]] const KeyHasher& hasher() const { return summary_.hasher; }
  [[nodiscard]] uint64_t keys() const { return summary_.keys; }
  [[nodiscard]] unsigned bits() const { return static_cast<unsigned>(summary_.bits); }
  [[nodiscard]] const MappedFile& file() const { return *file_; }

 private:
  struct Block {
    uint32_t values = 0;
    std::string_view unary;
    std::string_view remainders;
  };

  Fingerprints(std::unique_ptr<MappedFile> file, std::string path);
  [[nodiscard]] uint64_t block_offset(uint64_t number) const;
  [[nodiscard]] Result<Block> checked_block(uint64_t number) const;

  std::string_view bytes_;
  FingerprintSummary summary_{};
  std::unique_ptr<MappedFile> file_;
  std::string path_;
};

}  // namespace oneseek::storage
