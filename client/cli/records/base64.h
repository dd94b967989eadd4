#pragma once

#include <string>
#include <string_view>

namespace oneseek::cli {

void append_base64(std::string& out, std::string_view bytes);

/// Replaces `out`. False unless `text` is standard base64; its padding may be left off.
[[nodiscard]] bool decode_base64(std::string_view text, std::string& out);

}  // namespace oneseek::cli
