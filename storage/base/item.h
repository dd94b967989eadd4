#pragma once

#include <cstdint>
#include <string_view>

namespace oneseek::storage {

inline constexpr int64_t kNoExpiry = 0;

/// What a key holds. The bytes last as long as the Reader that returned them.
struct Item {
  std::string_view value;
  int64_t expires_at_ms = kNoExpiry;
};

/// With `size_only`, a value's length is right but its bytes are unchecked and must not be used.
/// That spares reading a large value.
enum class Fetch { value, size_only };

}  // namespace oneseek::storage
