#include "server/commands/families/families.h"

namespace oneseek::server::commands {
namespace {

/// Replies with the number of keys for which `test` says true.
template <typename Test>
Result<> count_keys_where(Call& call, Test test) {
  int64_t count = 0;
  for (const std::string_view key : call.words.subspan(1)) {
    const Result<bool> passed = test(key);
    ONESEEK_TRY(passed);
    if (*passed) ++count;
  }
  call.reply.integer(count);
  return {};
}

/// Gives the second key the value and the expiry of `item`.
Result<bool> store_at_destination(Call& call, const storage::Item& item, bool replace) {
  using If = storage::PutOptions::If;
  return call.transaction->put(
      call.words[2], item.value,
      {.condition = replace ? If::always : If::absent, .expires_at_ms = item.expires_at_ms});
}

Result<bool> move_key(Call& call, bool replace) {
  const auto item = call.reader->get(call.words[1]);
  ONESEEK_TRY(item);
  if (!*item) return refuse("no such key");
  if (call.words[1] == call.words[2]) return false;
  Result<bool> stored = store_at_destination(call, **item, replace);
  if (!stored || !*stored) return stored;
  return call.transaction->erase(call.words[1]);
}

Result<> del(Call& call) {
  return count_keys_where(call, [&](std::string_view key) { return call.transaction->erase(key); });
}

Result<> exists(Call& call) {
  return count_keys_where(call, [&](std::string_view key) { return call.reader->contains(key); });
}

Result<> type(Call& call) {
  const auto item = call.reader->get(call.words[1], storage::Fetch::size_only);
  ONESEEK_TRY(item);
  call.reply.status(*item ? "string" : "none");
  return {};
}

Result<> rename(Call& call) {
  ONESEEK_TRY(move_key(call, true));
  call.reply.ok();
  return {};
}

Result<> renamenx(Call& call) {
  return call.answer(move_key(call, false));
}

Result<> copy(Call& call) {
  const Words words = call.words;
  bool replace = false;
  for (size_t at = 3; at < words.size(); ++at) {
    if (spells(words[at], "replace")) {
      replace = true;
    } else if (spells(words[at], "db") && at + 1 < words.size()) {
      ONESEEK_TRY(database_argument(words[++at]));
    } else {
      return syntax_error();
    }
  }
  if (words[1] == words[2]) return refuse("source and destination objects are the same");
  const auto item = call.reader->get(words[1]);
  ONESEEK_TRY(item);
  return call.answer(*item ? store_at_destination(call, **item, replace) : false);
}

}  // namespace

Family key_commands() {
  // clang-format off
  static constexpr Command kRows[] = {
      {"del",      -2, kWrite, kAllKeys, del},
      {"unlink",   -2, kWrite, kAllKeys, del},
      {"exists",   -2, kRead,  kAllKeys, exists},
      {"touch",    -2, kRead,  kAllKeys, exists},
      {"type",      2, kRead,  kOneKey,  type},
      {"rename",    3, kWrite, kTwoKeys, rename},
      {"renamenx",  3, kWrite, kTwoKeys, renamenx},
      {"copy",     -3, kWrite, kTwoKeys, copy},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
