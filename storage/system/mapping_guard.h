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

 private:
  size_t slot_ = 0;
};

}  // namespace oneseek::storage
