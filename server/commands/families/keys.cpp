#include "server/commands/families/families.h"
#include "storage/collections/copy.h"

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

/// Copies the first key to `key` in `database`. False if it is absent, or is not to be replaced.
Result<bool> copy_first_key(Call& call, storage::Database database, std::string_view key,
                            bool replace) {
  if (database == call.client.database && key == call.words[1]) {
    return refuse("source and destination objects are the same");
  }
  call.transaction->select(database);
  const Result<bool> taken = replace ? false : call.transaction->contains(key);
  call.transaction->select(call.client.database);
  ONESEEK_TRY(taken);
  return *taken ? false : storage::copy_key(*call.transaction, call.words[1], database, key);
}

Result<bool> rename_key(Call& call, bool replace) {
  const Result<bool> found = call.reader->contains(call.words[1]);
  ONESEEK_TRY(found);
  if (!*found) return refuse("no such key");
  const Result<bool> taken = replace ? false : call.reader->contains(call.words[2]);
  ONESEEK_TRY(taken);
  return *taken ? false : call.transaction->rename(call.words[1], call.words[2]);
}

Result<> del(Call& call) {
  return count_keys_where(call, [&](std::string_view key) { return call.transaction->erase(key); });
}

Result<> exists(Call& call) {
  return count_keys_where(call, [&](std::string_view key) {
    Result<bool> found = call.reader->contains(key);
    if (found) call.client.services.activity.count_lookups(1, *found ? 1 : 0);
    return found;
  });
}

Result<> type(Call& call) {
  const auto item = call.read(1, storage::Fetch::size_only);
  ONESEEK_TRY(item);
  call.reply.status(*item ? storage::name_of((*item)->type) : "none");
  return {};
}

Result<> rename(Call& call) {
  ONESEEK_TRY(rename_key(call, true));
  call.reply.ok();
  return {};
}

Result<> renamenx(Call& call) {
  return call.answer(rename_key(call, false));
}

Result<> copy(Call& call) {
  const Words words = call.words;
  bool replace = false;
  Result<storage::Database> database = call.client.database.load();
  for (size_t at = 3; at < words.size(); ++at) {
    if (spells(words[at], "replace")) {
      replace = true;
    } else if (spells(words[at], "db") && at + 1 < words.size()) {
      database = call.database_at(++at);
      ONESEEK_TRY(database);
    } else {
      return syntax_error();
    }
  }
  return call.answer(copy_first_key(call, *database, words[2], replace));
}

Result<> move(Call& call) {
  const Result<storage::Database> database = call.database_at(2);
  ONESEEK_TRY(database);
  const Result<bool> copied = copy_first_key(call, *database, call.words[1], false);
  return call.answer(copied && *copied ? call.transaction->erase(call.words[1]) : copied);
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
      {"move",      3, kWrite, kOneKey,  move},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
