#pragma once

#include <functional>
#include <span>

#include "storage/transaction.h"

namespace oneseek::storage {

// Any collection can be taken apart into rows of words that depend on no page or ID, and put
// together from them again. That is how it is copied, exported, imported, verified and repaired.

using Row = std::span<const std::string_view>;

/// The row lasts until it returns. It may write to other keys.
using RowVisitor = std::function<Result<>(Row row)>;

struct RowFormat {
  /// Visits the rows of a key in the order in which they must be added. It reads every page, and
  /// so finds any damage.
  Result<> (*for_each)(Reader& reader, std::string_view key, const RowVisitor& visit);
  /// Adds rows to a key, which is made if it is absent. They may come over many transactions.
  /// `invalid_argument` for a malformed one, after which the transaction must be undone.
  Result<> (*add)(Transaction& transaction, std::string_view key, std::span<const Row> rows);
};

/// For any type but the two of strings.
[[nodiscard]] const RowFormat& row_format(Type type);

[[nodiscard]] tl::unexpected<Error> malformed_row(Type type);

}  // namespace oneseek::storage
