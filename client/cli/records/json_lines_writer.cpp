#include "client/cli/records/json_lines_writer.h"

#include <fmt/format.h>

#include "client/cli/records/base64.h"
#include "client/cli/records/json_elements.h"
#include "client/cli/records/text.h"
#include "client/cli/records/text_input.h"
#include "storage/base/limits.h"

namespace oneseek::cli {
namespace {

constexpr size_t kLongestJsonEscapeBytes = 6;

/// Escapes can make a huge value of control characters too long a line to import again.
bool fits_as_json_string(std::string_view text) {
  constexpr size_t kRoomBytes = 2 * storage::kMaxValueBytes + 2;
  return text.size() * kLongestJsonEscapeBytes < kRoomBytes ||
         json_string_bytes(text) <= kRoomBytes;
}

void append_field(std::string& out, std::string_view name, std::string_view bytes) {
  out += '"';
  out += name;
  if (is_utf8(bytes) && fits_as_json_string(bytes)) {
    out += "\":";
    append_json_string(out, bytes);
  } else {
    out += "_base64\":\"";
    append_base64(out, bytes);
    out += '"';
  }
}

constexpr size_t kLineEndBytes = 64;

void end_json_line(std::string& out, int64_t expires_at_ms) {
  if (expires_at_ms != 0) {
    out += ",\"expires_at_ms\":";
    out += std::to_string(expires_at_ms);
  }
  out += "}\n";
}

}  // namespace

void append_json_line(std::string& out, std::string_view key, std::string_view value,
                      int64_t expires_at_ms, uint32_t database) {
  out += '{';
  if (database != 0) out += R"("db":)" + std::to_string(database) + R"(,"type":"string",)";
  append_field(out, "key", key);
  out += ',';
  append_field(out, "value", value);
  end_json_line(out, expires_at_ms);
}

Result<> append_json_piece(std::string& out, const storage::Piece& piece, uint32_t database) {
  if (piece.type == storage::Type::string) {
    append_json_line(out, piece.key, piece.value, piece.expires_at_ms, database);
    return {};
  }
  const auto refuse = [&](ErrorCode code, std::string_view why) {
    return fail(code, fmt::format("cannot export {}: {}", excerpt(piece.key), why));
  };
  if (!is_collection(piece.type))
    return refuse(ErrorCode::unsupported, "its type is from a newer release");

  const size_t start = out.size();
  out += fmt::format(R"({{"db":{},"type":"{}",)", database, name_of(piece.type));
  append_field(out, "key", piece.key);
  if (piece.part > 0 || piece.more)
    out += fmt::format(R"(,"part":{},"more":{})", piece.part + 1, piece.more);
  out += R"(,"elements":)";
  if (!append_json_elements(out, piece.value) ||
      out.size() - start > kMaxRowBytes - kLineEndBytes) {
    return refuse(ErrorCode::limit_exceeded,
                  "one of its elements is too large for a line; copy it in a snapshot");
  }
  end_json_line(out, piece.expires_at_ms);
  return {};
}

}  // namespace oneseek::cli
