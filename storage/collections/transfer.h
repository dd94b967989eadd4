#pragma once

#include <functional>
#include <optional>

#include "storage/collections/piece.h"
#include "storage/transaction.h"

// Keys of any type and size, out of a store and into one, a piece at a time.

namespace oneseek::storage {

/// The piece lasts until it returns.
using PieceVisitor = std::function<Result<>(const Piece& piece)>;

/// One step of an export: gives `visit` all the pieces of up to about 1,000 keys, or fewer if they
/// are large. The cursors are those of `Reader::scan`. Give each step a new Reader.
[[nodiscard]] Result<uint64_t> export_some(Reader& reader, uint64_t cursor,
                                           std::optional<std::string_view> pattern,
                                           const PieceVisitor& visit);

/// A key's first piece replaces whatever the key holds, and the others add to it. After an error
/// the transaction must be undone.
[[nodiscard]] Result<> import_piece(Transaction& transaction, const Piece& piece);

}  // namespace oneseek::storage
