#pragma once

#include <string>

#include "storage/transaction.h"

// A payload is one value in the form of a dump, as Redis's DUMP and RESTORE exchange it.

namespace oneseek::storage {

/// `stored` is what `reader` has under `key`, as `Fetch::stored` shows it. `limit_exceeded` if the
/// payload would be over `max_bytes`.
[[nodiscard]] Result<std::string> make_payload(Reader& reader, std::string_view key,
                                               const Item& stored, size_t max_bytes);

/// Replaces whatever `key` holds, and deletes it if the expiry has passed. A payload that is
/// malformed or cannot be held gives `invalid_argument`, and then nothing has been written. After
/// any other error the transaction must be undone.
[[nodiscard]] Result<> restore_payload(Transaction& transaction, std::string_view key,
                                       std::string_view payload, int64_t expires_at_ms);

}  // namespace oneseek::storage
