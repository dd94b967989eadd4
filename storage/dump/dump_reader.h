#pragma once

#include <array>
#include <functional>
#include <optional>

#include "storage/base/space.h"
#include "storage/collections/piece.h"

// Reads the dump (RDB) files of Redis 2.6 to 8.8 and of Valkey, in bounded memory.

namespace oneseek::storage {

/// Returns the next bytes, which last until it is called again, or none at the end of the input.
using DumpSource = std::function<Result<std::string_view>()>;

/// Something in a sound dump that a store cannot hold.
struct DumpRefusal {
  Error error;  ///< Its message names the thing and the cause.
  Database database = 0;
  /// Set if some pieces of this key were given already. No more follow, so delete it.
  std::optional<std::string_view> begun_key;
};

/// What each call is given lasts until it returns. Its error ends the reading, and is passed on.
struct DumpVisitor {
  /// The pieces of a key come together, ready for `import_piece`, each with the key's expiry. The
  /// database is under kMaxDatabases.
  std::function<Result<>(Database database, const Piece& piece)> piece;
  /// Optional. A fact about the dump, such as `repl-id`, `repl-offset` or `repl-stream-db`, with
  /// a number in decimal.
  std::function<Result<>(std::string_view name, std::string_view value)> field;
  /// Optional: without it a refusal is an error. If it succeeds, the thing is skipped.
  std::function<Result<>(const DumpRefusal& refusal)> refusal;
  /// Keys and hash fields that expire at this time or before are left out. At 0, none is.
  int64_t now_ms = 0;
};

struct DumpSummary {
  std::array<uint64_t, static_cast<size_t>(Type::stream) + 1> keys{};  ///< By Type.
  uint64_t expired_keys = 0;
  uint64_t refusals = 0;
  /// How much of what the source returned last lies after the dump.
  size_t unread_bytes = 0;
};

/// Whether input that starts with these bytes is a dump. It looks at the first nine.
[[nodiscard]] bool looks_like_dump(std::string_view start);

/// Reads one dump, and asks `source` for nothing once it has the checksum. Only then is what the
/// visitor got known to be sound. Fails with `damaged` for a dump that is cut short or malformed
/// or fails its checksum, and with `unsupported` for one of a newer version. A message does not
/// name the source.
[[nodiscard]] Result<DumpSummary> read_dump(const DumpSource& source, const DumpVisitor& visitor);

}  // namespace oneseek::storage
