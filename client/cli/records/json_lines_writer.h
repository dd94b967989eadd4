#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "storage/collections/piece.h"

namespace oneseek::cli {

/// Appends one line of `export`, newline included, which the record reader reads back exactly.
/// `expires_at_ms` is zero for no expiry.
void append_json_line(std::string& out, std::string_view key, std::string_view value,
                      int64_t expires_at_ms, uint32_t database = 0);
/// The same for a piece of any type. An error if no line could bring it back.
[[nodiscard]] Result<> append_json_piece(std::string& out, const storage::Piece& piece,
                                         uint32_t database);

}  // namespace oneseek::cli
