#include "client/cli/records/json_lines_writer.h"

#include "client/cli/records/base64.h"
#include "client/cli/records/text.h"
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

}  // namespace

void append_json_line(std::string& out, std::string_view key, std::string_view value,
                      int64_t expires_at_ms, uint32_t database) {
  out += '{';
  if (database != 0) out += R"("db":)" + std::to_string(database) + R"(,"type":"string",)";
  append_field(out, "key", key);
  out += ',';
  append_field(out, "value", value);
  if (expires_at_ms != 0) {
    out += ",\"expires_at_ms\":";
    out += std::to_string(expires_at_ms);
  }
  out += "}\n";
}

}  // namespace oneseek::cli
