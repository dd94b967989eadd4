#pragma once

#include <string_view>

namespace oneseek::storage {

/// Puts a mapping under the care of `survive_unreadable_pages` for as long as it lives.
class MappingGuard {
 public:
  explicit MappingGuard(std::string_view mapping);
  MappingGuard(const MappingGuard&) = delete;
  MappingGuard& operator=(const MappingGuard&) = delete;
  ~MappingGuard();

  /// Whether zeros have been put in place of a page since the last call.
  [[nodiscard]] bool take_failure() const;
  /// Makes the next `take_failure` true.
  void note_failure() const;

 private:
  size_t slot_ = 0;
};

}  // namespace oneseek::storage
