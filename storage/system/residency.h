#pragma once

#include <string_view>

namespace oneseek::storage {

/// Tells whether reading a part of a mapped file would wait for the disk, on file systems that
/// have no read that cannot wait: overlayfs, tmpfs and others. Safe on any thread.
class Residency {
 public:
  explicit Residency(int descriptor);

  /// `range` lies in a mapping of the file. When in doubt, the answer is no.
  [[nodiscard]] bool holds(std::string_view range) const;
  /// Makes `holds` true of a range that has just been read through the descriptor.
  void note_read(std::string_view range) const;

 private:
  /// Otherwise only the pages that this process has mapped can be told to be in memory.
  bool sees_page_cache_;
};

}  // namespace oneseek::storage
