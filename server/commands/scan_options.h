#pragma once

#include <optional>

#include "server/commands/reply.h"
#include "server/commands/words.h"

namespace oneseek::server::commands {

/// A step of a scan is brief, so it ends at either of these, whatever its COUNT.
inline constexpr int64_t kMaxScanCount = 10'000;
inline constexpr size_t kMaxScanBytes = size_t{4} << 20;

struct ScanOptions {
  /// Under a long pattern a name counts several times, as it may take that much longer to match.
  [[nodiscard]] size_t cost_bytes(std::string_view name) const {
    constexpr size_t kCheapPatternBytes = 64;
    return name.size() * (1 + pattern.size() / kCheapPatternBytes);
  }

  std::string_view pattern = "*";
  int64_t count = 10;  ///< At most kMaxScanCount.
  std::optional<std::string_view> type;
};

/// Redis takes what `strtoul` does, such as a sign or nothing at all, except a space in front.
[[nodiscard]] Result<uint64_t> cursor_argument(std::string_view word);

/// Only a scan of keys takes TYPE.
enum class ScanOf { keys, members };
/// For the words after the cursor.
[[nodiscard]] Result<ScanOptions> parse_scan_options(Words words, ScanOf subject);

void reply_with_scan_step(Reply& reply, uint64_t next_cursor, std::span<const std::string> found);

}  // namespace oneseek::server::commands
