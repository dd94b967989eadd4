#pragma once

#include "storage/transaction.h"

namespace oneseek::storage {

/// Replaces the key `to` of `database` with the value and the expiry of another key, `from`, of the
/// selected database. False if that is absent. The copy shares no page with it, so this takes time
/// in proportion to its size, and fails at once if that is more than the transaction may write.
/// After a failure, undo the transaction.
[[nodiscard]] Result<bool> copy_key(Transaction& transaction, std::string_view from,
                                    Database database, std::string_view to);

}  // namespace oneseek::storage
