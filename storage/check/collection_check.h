#pragma once

#include <string>

#include "storage/reader.h"
#include "storage/record.h"
#include "storage/store/view.h"

namespace oneseek::storage {

/// Reads all of the collection or paged string that has this live root, in the selected database.
/// `damaged` if a page is missing or malformed, or the parts do not agree.
[[nodiscard]] Result<> check_collection(Reader& reader, const Record& root);

/// Checks each one in a view. `damaged`, with `place` and the keys in its message, if any is
/// broken.
[[nodiscard]] Result<> check_collections(const View& view, Ticket horizon,
                                         const std::string& place);

/// For a view that outlives the Reader.
[[nodiscard]] Reader reader_of(const View& view, Ticket horizon = 0);

/// Such as: the hash 'cart:7' in database 2
[[nodiscard]] std::string describe_key(Database database, const Record& root);

}  // namespace oneseek::storage
