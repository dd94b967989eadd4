#include "server/replication/rewrites.h"

#include "server/commands/words.h"

namespace oneseek::server::replication {
namespace {

void erase_words(std::vector<std::string_view>& words, size_t first, ptrdiff_t count) {
  const auto begin = words.begin() + static_cast<ptrdiff_t>(first);
  words.erase(begin, begin + count);
}

/// Trimming with "~" comes with "=" and the bound that it reached, but still has its LIMIT.
void drop_trim_limit(std::vector<std::string_view>& words) {
  using commands::spells;
  for (size_t at = 2; at + 1 < words.size();) {
    if (spells(words[at], "limit")) {
      erase_words(words, at, 2);
    } else if (spells(words[at], "maxlen") || spells(words[at], "minid")) {
      at += words[at + 1] == "=" || words[at + 1] == "~" ? 3 : 2;
    } else if (spells(words[at], "nomkstream")) {
      ++at;
    } else {
      return;
    }
  }
}

}  // namespace

void undo_rewrite(std::vector<std::string_view>& words) {
  using commands::spells;
  if (spells(words[0], "xadd") || spells(words[0], "xtrim")) return drop_trim_limit(words);
  // Redis 8 sends HINCRBYFLOAT as HSETEX key KEEPTTL FIELDS 1 field value. No field here expires.
  if (words.size() > 5 && spells(words[0], "hsetex") && spells(words[2], "keepttl") &&
      spells(words[3], "fields")) {
    words[0] = "hset";
    erase_words(words, 2, 3);
  }
}

}  // namespace oneseek::server::replication
