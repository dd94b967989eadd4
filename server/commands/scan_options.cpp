#include "server/commands/scan_options.h"

#include <cctype>
#include <cerrno>
#include <cstdlib>

#include "storage/system/invariant.h"

namespace oneseek::server::commands {

Result<uint64_t> cursor_argument(std::string_view word) {
  const std::string text = excerpt(word);
  char* end = nullptr;
  errno = 0;
  const uint64_t cursor = std::strtoull(text.c_str(), &end, 10);
  if (errno == ERANGE || std::cmp_not_equal(end - text.data(), word.size()) ||
      std::isspace(static_cast<unsigned char>(text[0])) != 0) {
    return refuse("invalid cursor");
  }
  return cursor;
}

Result<ScanOptions> parse_scan_options(Words words, ScanOf subject) {
  ScanOptions options;
  for (size_t at = 0; at < words.size(); at += 2) {
    if (at + 1 == words.size()) return syntax_error();
    if (spells(words[at], "match")) {
      options.pattern = words[at + 1];
    } else if (spells(words[at], "type") && subject == ScanOf::keys) {
      options.type = words[at + 1];
    } else if (spells(words[at], "count")) {
      const Result<int64_t> count = integer_argument(words[at + 1]);
      ONESEEK_TRY(count);
      if (*count < 1) return syntax_error();
      options.count = std::min(*count, kMaxScanCount);
    } else {
      return syntax_error();
    }
  }
  ONESEEK_TRY(check_pattern(options.pattern));
  return options;
}

void reply_with_scan_step(Reply& reply, uint64_t next_cursor, std::span<const std::string> found) {
  reply.array(2);
  reply.bulk(std::to_string(next_cursor));
  reply.array(found.size());
  for (const std::string& bytes : found) reply.bulk(bytes);
}

}  // namespace oneseek::server::commands
