#include <cmath>

#include "server/commands/families/members.h"
#include "server/commands/floats.h"
#include "storage/collections/sorted_set.h"

namespace oneseek::server::commands {
namespace {

using storage::SortedSet;

struct ZaddOptions {
  /// Whether a member that has `old_score` is left alone, whatever the new one is.
  [[nodiscard]] bool skips(std::optional<double> old_score) const {
    return old_score ? only_new : only_old;
  }
  [[nodiscard]] bool allows(double old_score, double score) const {
    return !(only_up && score <= old_score) && !(only_down && score >= old_score);
  }

  bool only_new = false;
  bool only_old = false;
  bool only_up = false;
  bool only_down = false;
  bool counts_changes = false;
  bool increments = false;
  Words pairs = {};  ///< A score and a member each.
};

Result<ZaddOptions> parse_zadd_options(Words words, ZaddOptions options) {
  constexpr std::pair<std::string_view, bool ZaddOptions::*> kFlags[] = {
      {"nx", &ZaddOptions::only_new},       {"xx", &ZaddOptions::only_old},
      {"gt", &ZaddOptions::only_up},        {"lt", &ZaddOptions::only_down},
      {"ch", &ZaddOptions::counts_changes}, {"incr", &ZaddOptions::increments}};
  for (; !words.empty(); words = words.subspan(1)) {
    const auto* flag = std::ranges::find_if(
        kFlags, [&](const auto& named) { return spells(words[0], named.first); });
    if (flag == std::end(kFlags)) break;
    options.*flag->second = true;
  }
  if (words.empty() || words.size() % 2 != 0) return syntax_error();
  if (options.only_new && options.only_old)
    return refuse("XX and NX options at the same time are not compatible");
  if (options.only_new + options.only_up + options.only_down > 1)
    return refuse("GT, LT, and/or NX options at the same time are not compatible");
  if (options.increments && words.size() > 2)
    return refuse("INCR option supports a single increment-element pair");
  options.pairs = words;
  return options;
}

Result<> add_scores(Call& call, const ZaddOptions& defaults) {
  const auto options = parse_zadd_options(call.words.subspan(2), defaults);
  ONESEEK_TRY(options);
  std::vector<double> scores(options->pairs.size() / 2);
  for (size_t i = 0; i < scores.size(); ++i) {
    ONESEEK_TRY(
        double_argument(options->pairs[2 * i]).map([&](double score) { scores[i] = score; }));
  }
  auto set = SortedSet::edit(*call.transaction, call.words[1]);
  ONESEEK_TRY(set);

  const uint64_t size = set->size();
  uint64_t changed = 0;
  std::optional<double> last_score;
  for (size_t i = 0; i < scores.size(); ++i) {
    const std::string_view member = options->pairs[2 * i + 1];
    const auto old_score = set->score(member);
    ONESEEK_TRY(old_score);
    if (options->skips(*old_score)) continue;
    const double score = options->increments && *old_score ? **old_score + scores[i] : scores[i];
    if (std::isnan(score)) return refuse("resulting score is not a number (NaN)");
    if (*old_score && !options->allows(**old_score, score)) continue;
    ONESEEK_TRY(set->put(member, score, *old_score));
    changed += *old_score != score ? 1 : 0;
    last_score = score;
  }

  if (options->increments) {
    last_score ? call.reply.real(*last_score) : call.reply.null();
  } else {
    call.reply.integer(
        static_cast<int64_t>(options->counts_changes ? changed : set->size() - size));
  }
  return changed == 0 ? Result<>() : set->save();
}

Result<> zadd(Call& call) {
  return add_scores(call, {});
}

Result<> zincrby(Call& call) {
  return add_scores(call, {.increments = true});
}

Result<> zscore(Call& call) {
  const auto set = read_members<SortedSet>(call, call.words[1]);
  ONESEEK_TRY(set);
  for (const std::string_view member : call.words.subspan(2)) {
    const auto score = set->score(member);
    ONESEEK_TRY(score);
    *score ? call.reply.real(**score) : call.reply.null();
  }
  return {};
}

Result<> zmscore(Call& call) {
  call.reply.array(call.words.size() - 2);
  return zscore(call);
}

template <bool kFromHighest>
Result<> zrank(Call& call) {
  const auto set = read_members<SortedSet>(call, call.words[1]);
  ONESEEK_TRY(set);
  return set->rank(call.words[2]).map([&](std::optional<uint64_t> rank) {
    if (!rank) return call.reply.null();
    call.reply.integer(static_cast<int64_t>(kFromHighest ? set->size() - 1 - *rank : *rank));
  });
}

Result<> zrandmember(Call& call) {
  return random_members<SortedSet>(call, "withscores");
}

}  // namespace

Family sorted_set_commands() {
  // clang-format off
  static constexpr Command kRows[] = {
      {"zadd",        -4, kWrite, kOneKey, zadd},
      {"zincrby",      4, kWrite, kOneKey, zincrby},
      {"zrem",        -3, kTakes, kOneKey, remove_members<SortedSet>},
      {"zcard",        2, kRead,  kOneKey, count_members<SortedSet>},
      {"zscore",       3, kRead,  kOneKey, zscore},
      {"zmscore",     -3, kRead,  kOneKey, zmscore},
      {"zrank",        3, kRead,  kOneKey, zrank<false>},
      {"zrevrank",     3, kRead,  kOneKey, zrank<true>},
      {"zrandmember", -2, kRead,  kOneKey, zrandmember},
      {"zscan",       -3, kRead,  kOneKey, scan_members<SortedSet, storage::Load::pairs>},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
