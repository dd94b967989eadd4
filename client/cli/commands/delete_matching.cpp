#include "client/cli/commands/delete_matching.h"

#include <fmt/format.h>

#include <algorithm>

#include "client/cli/arguments/habits.h"
#include "client/cli/io/standard_input.h"
#include "client/cli/io/terminal.h"
#include "client/cli/records/text.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

/// False too if no key matches.
Result<bool> user_agrees(const Client& client, const std::string& glob) {
  uint64_t keys = 0;
  std::string example;
  Progress progress("counting", Progress::Unit::items, 0);
  for (const Result<Entry>& entry : client.scan({.match = glob})) {
    ONESEEK_TRY(entry);
    if (keys++ == 0) example = excerpt(entry->key);
    progress.update(keys);
  }
  if (keys == 0) {
    tell("no key matches");
    return false;
  }
  tell(fmt::format("Delete {}, such as {}? [y/N]", counted(keys, "key"), example));
  std::string typed;
  ONESEEK_TRY(read_some_input(typed));
  const std::string answer = lower_case(trim_blanks(typed));
  if (answer == "y" || answer == "yes") return true;
  tell("deleted nothing");
  return false;
}

Result<> delete_counting(const Client& client, const std::string& glob, uint64_t& deleted) {
  constexpr size_t kKeysInBatch = 1000;
  Progress progress("deleting", Progress::Unit::items, 0);
  Batch batch;
  const auto apply = [&] {
    return client.apply(batch).map([&](const auto& outcome) {
      deleted += batch.size() - std::ranges::count(outcome.results, 0);
      progress.update(deleted);
      batch.clear();
    });
  };
  for (const Result<Entry>& entry : client.scan({.match = glob})) {
    ONESEEK_TRY(entry);
    batch.del(entry->key);
    if (batch.size() == kKeysInBatch) ONESEEK_TRY(apply());
  }
  return batch.size() == 0 ? Result<>() : apply();
}

}  // namespace

Result<Answer> delete_matching(const Client& client, const std::string& glob, bool confirmed) {
  if (!confirmed && !input_is_terminal()) {
    return fail(ErrorCode::invalid_argument,
                "there is no terminal to ask on, so del --match needs --yes; `scan --match` lists "
                "the keys that would go");
  }
  const Result<bool> agreed = confirmed ? true : user_agrees(client, glob);
  if (!agreed.value_or(false)) return agreed.map(yes_if);
  uint64_t deleted = 0;
  if (const Result<> outcome = delete_counting(client, glob, deleted); !outcome) {
    return fail(outcome.error().code, fmt::format("{} (after deleting {})", outcome.error().message,
                                                  counted(deleted, "key")));
  }
  tell("deleted " + counted(deleted, "key"));
  return yes_if(deleted > 0);
}

}  // namespace oneseek::cli
