#include "client/cli/arguments/habits.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "client/cli/command_table.h"

namespace oneseek::cli {
namespace {

/// The fewest insertions, deletions, replacements and swaps of neighbours that turn `a` into `b`.
size_t slips_between(std::string_view a, std::string_view b) {
  std::vector<std::vector<size_t>> slips(a.size() + 1, std::vector<size_t>(b.size() + 1));
  for (size_t i = 0; i <= a.size(); ++i) {
    for (size_t j = 0; j <= b.size(); ++j) {
      if (i == 0 || j == 0) {
        slips[i][j] = i + j;
        continue;
      }
      slips[i][j] = std::min({slips[i - 1][j] + 1, slips[i][j - 1] + 1,
                              slips[i - 1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        slips[i][j] = std::min(slips[i][j], slips[i - 2][j - 2] + 1);
    }
  }
  return slips.back().back();
}

/// The Redis commands that would pass for a slip of one of ours.
bool is_similar_redis_command(std::string_view word) {
  constexpr std::array<std::string_view, 21> kCommands = {
      "hget",  "hmget",   "hset",    "lset",    "mset",     "reset",  "setex",
      "setnx", "hdel",    "xdel",    "hscan",   "sscan",    "zscan",  "pttl",
      "httl",  "hexpire", "pexpire", "hexists", "hpersist", "zcount", "replicaof"};
  return std::ranges::count(kCommands, word) > 0 || word == "expireat" || word == "incrby";
}

/// The commands' first words, or with a `group`, such as "snapshot", the words that may follow it.
std::vector<std::string> command_words(const std::string& group = "") {
  std::vector<std::string> words;
  for (const CommandRow& row : all_commands()) {
    if (group.empty()) words.emplace_back(row.name.substr(0, row.name.find(' ')));
    if (row.name.starts_with(group + " ")) words.emplace_back(row.name.substr(group.size() + 1));
  }
  return words;
}

}  // namespace

std::string lower_case(std::string_view word) {
  std::string lower(word);
  for (char& letter : lower) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return lower;
}

std::string our_option_for(const std::string& word, std::string_view next) {
  if (word == "-n") return "--db";
  if (word == "-u") return "--server";
  const bool names_host = word == "-h" && !next.empty() && !next.starts_with('-') &&
                          next != "help" &&
                          std::ranges::count(command_words(), lower_case(next)) == 0;
  return names_host ? "--server" : word;
}

std::optional<std::string> likely_meant(std::string_view typed,
                                        std::span<const std::string> names) {
  constexpr size_t kLongestNameBytes = 32;
  if (typed.size() > kLongestNameBytes) return std::nullopt;
  std::optional<std::string> best;
  size_t allowed = typed.size() > 5 ? 2 : 1;
  for (const std::string& name : names) {
    const size_t slips = slips_between(typed, name);
    if (slips > allowed || (best && slips == allowed)) continue;
    best = name;
    allowed = slips;
  }
  return best;
}

std::string no_such_command(const std::string& first, const std::string& second) {
  const std::string word = lower_case(first);
  if (const std::vector<std::string> members = command_words(word);
      !word.empty() && !members.empty()) {
    const auto meant = likely_meant(lower_case(second), members);
    return fmt::format("{0} needs one of the commands of `oneseek help {0}`{1}", word,
                       meant ? fmt::format("; did you mean `{} {}`?", word, *meant) : "");
  }
  const auto meant = likely_meant(word, command_words());
  if (meant && !is_similar_redis_command(word))
    return fmt::format("there is no command '{}'; did you mean `{}`?", first, *meant);
  return fmt::format(
      "there is no command '{0}'; run a Redis command with `call {0} ...`, or see `oneseek help`",
      first);
}

}  // namespace oneseek::cli
