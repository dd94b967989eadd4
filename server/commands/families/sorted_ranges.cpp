// The commands that count, list, copy, remove or pop a range of a sorted set.

#include "server/commands/families/members.h"
#include "server/commands/families/multi_pop.h"
#include "server/commands/floats.h"
#include "storage/collections/sorted_set.h"

namespace oneseek::server::commands {
namespace {

using storage::SortedSet;
using Side = SortedSet::Side;
using Direction = storage::Tree::Direction;

enum class RangeBy { rank, score, name };

/// One end of a range.
struct RangeBound {
  /// For `name`: a bound that is before or after every name.
  std::optional<Side> extreme = {};
  bool excluded = false;
  int64_t index = 0;
  double score = 0;
  std::string_view name = {};
};

Result<RangeBound> parse_bound(RangeBy by, std::string_view word) {
  const bool excluded = word.starts_with('(');
  if (by == RangeBy::rank)
    return integer_argument(word).map([](int64_t index) { return RangeBound{.index = index}; });
  if (by == RangeBy::score) {
    const auto score = parse_lax_double(word.substr(excluded ? 1 : 0));
    if (!score) return refuse("min or max is not a float");
    return RangeBound{.excluded = excluded, .score = score->value};
  }
  if (word == "-" || word == "+")
    return RangeBound{.extreme = word == "-" ? Side::before : Side::after};
  if (!excluded && !word.starts_with('[')) return refuse("min or max not valid string range item");
  return RangeBound{.excluded = excluded, .name = word.substr(1)};
}

/// The ranks from `first` on, counted from the lowest score.
struct Ranks {
  uint64_t first;
  uint64_t count;
};

class SortedRange {
 public:
  static Result<SortedRange> parse(RangeBy by, std::string_view low, std::string_view high) {
    const auto low_bound = parse_bound(by, low);
    ONESEEK_TRY(low_bound);
    return parse_bound(by, high).map(
        [&](const RangeBound& high_bound) { return SortedRange(by, *low_bound, high_bound); });
  }

  [[nodiscard]] Result<Ranks> ranks_in(const SortedSet& set) const {
    const Result<uint64_t> first = rank_at(set, low_, low_.excluded ? Side::after : Side::before);
    ONESEEK_TRY(first);
    const Result<uint64_t> end = rank_at(set, high_, high_.excluded ? Side::before : Side::after);
    ONESEEK_TRY(end);
    return Ranks{*first, *end - std::min(*first, *end)};
  }

 private:
  SortedRange(RangeBy by, const RangeBound& low, const RangeBound& high)
      : by_(by), low_(low), high_(high) {}

  [[nodiscard]] Result<uint64_t> rank_at(const SortedSet& set, const RangeBound& bound,
                                         Side side) const {
    if (bound.extreme) return *bound.extreme == Side::before ? 0 : set.size();
    if (by_ == RangeBy::score) return set.rank_at_score(bound.score, side);
    if (by_ == RangeBy::name) return set.rank_at_name(bound.name, side);
    const int64_t index =
        bound.index < 0 ? bound.index + static_cast<int64_t>(set.size()) : bound.index;
    if (index < 0) return 0;
    return std::min(static_cast<uint64_t>(index) + (side == Side::after ? 1 : 0), set.size());
  }

  RangeBy by_;
  RangeBound low_;
  RangeBound high_;
};

Result<> visit_ranks(const SortedSet& set, Ranks ranks, Direction direction,
                     const storage::ScoreVisitor& visit) {
  const uint64_t start = ranks.first + (direction == Direction::forward ? 0 : ranks.count - 1);
  return set.visit(start, ranks.count, direction, visit);
}

/// Removes the ranks and saves the set.
Result<> remove_ranks(Call& call, std::string_view key, SortedSet& set, Ranks ranks) {
  if (ranks.count == 0) return {};
  if (ranks.count == set.size()) return call.transaction->erase(key).map([](bool /*existed*/) {});
  ONESEEK_TRY(prepare_to_list(call, ranks.count));
  ONESEEK_TRY(set.erase_range(ranks.first, ranks.count));
  return set.save();
}

template <RangeBy kBy>
Result<> zcount(Call& call) {
  const auto range = SortedRange::parse(kBy, call.words[2], call.words[3]);
  ONESEEK_TRY(range);
  const auto set = read_members<SortedSet>(call, call.words[1]);
  ONESEEK_TRY(set);
  return call.answer(range->ranks_in(*set).map([](Ranks ranks) { return ranks.count; }));
}

template <RangeBy kBy>
Result<> zremrange(Call& call) {
  const auto range = SortedRange::parse(kBy, call.words[2], call.words[3]);
  ONESEEK_TRY(range);
  auto set = SortedSet::edit(*call.transaction, call.words[1]);
  ONESEEK_TRY(set);
  const Result<Ranks> ranks = range->ranks_in(*set);
  ONESEEK_TRY(ranks);
  call.reply.integer(static_cast<int64_t>(ranks->count));
  return remove_ranks(call, call.words[1], *set, *ranks);
}

/// What the name of a command leaves open, its options may choose.
struct RangeOptions {
  std::optional<RangeBy> by = {};
  std::optional<Direction> direction = {};
  bool stores = false;
  bool with_scores = false;
  int64_t offset = 0;
  int64_t limit = -1;  ///< Any negative number is none.
};

Result<RangeOptions> parse_range_options(Words words, RangeOptions options) {
  for (size_t at = 0; at < words.size(); ++at) {
    if (!options.stores && spells(words[at], "withscores")) {
      options.with_scores = true;
    } else if (spells(words[at], "limit") && at + 2 < words.size()) {
      for (int64_t* number : {&options.offset, &options.limit})
        ONESEEK_TRY(integer_argument(words[++at]).map([&](int64_t given) { *number = given; }));
    } else if (!options.direction && spells(words[at], "rev")) {
      options.direction = Direction::backward;
    } else if (!options.by && spells(words[at], "bylex")) {
      options.by = RangeBy::name;
    } else if (!options.by && spells(words[at], "byscore")) {
      options.by = RangeBy::score;
    } else {
      return syntax_error();
    }
  }
  options.by = options.by.value_or(RangeBy::rank);
  options.direction = options.direction.value_or(Direction::forward);
  if (options.limit != -1 && options.by == RangeBy::rank) {
    return refuse(
        "syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX");
  }
  if (options.with_scores && options.by == RangeBy::name)
    return refuse("syntax error, WITHSCORES not supported in combination with BYLEX");
  return options;
}

/// Applies the direction, the offset and the limit to the ranks of a range.
Ranks chosen_ranks(Ranks ranks, const RangeOptions& options, uint64_t size) {
  const bool forward = options.direction == Direction::forward;
  if (options.by == RangeBy::rank)
    return {forward ? ranks.first : size - ranks.first - ranks.count, ranks.count};
  // A negative offset or limit becomes more than any count.
  const uint64_t skipped = std::min<uint64_t>(options.offset, ranks.count);
  const uint64_t count = std::min<uint64_t>(options.limit, ranks.count - skipped);
  return {ranks.first + (forward ? skipped : ranks.count - skipped - count), count};
}

Result<> store_ranks(Call& call, const SortedSet& source, Ranks ranks) {
  auto target = SortedSet::create(*call.transaction, call.words[1]);
  ONESEEK_TRY(target);
  ONESEEK_TRY(
      visit_ranks(source, ranks, Direction::forward, [&](std::string_view member, double score) {
        return target->put(member, score, std::nullopt).and_then([&] {
          return call.demand().check().map([] { return true; });
        });
      }));
  call.reply.integer(static_cast<int64_t>(ranks.count));
  return target->save();
}

Result<> take_range(Call& call, const RangeOptions& fixed) {
  const Words words = call.words.subspan(fixed.stores ? 2 : 1);
  const auto options = parse_range_options(words.subspan(3), fixed);
  ONESEEK_TRY(options);
  const bool high_first = options->direction == Direction::backward && options->by != RangeBy::rank;
  const auto range =
      SortedRange::parse(*options->by, words[high_first ? 2 : 1], words[high_first ? 1 : 2]);
  ONESEEK_TRY(range);
  const auto set = read_members<SortedSet>(call, words[0]);
  ONESEEK_TRY(set);
  const Result<Ranks> ranks = range->ranks_in(*set).map(
      [&](Ranks all) { return chosen_ranks(all, *options, set->size()); });
  ONESEEK_TRY(ranks);
  ONESEEK_TRY(prepare_to_list(call, ranks->count));
  if (options->stores) return store_ranks(call, *set, *ranks);
  const auto shape = MemberList::shape_for(call.reply, options->with_scores);
  return visit_ranks(*set, *ranks, *options->direction, MemberList(call, shape, ranks->count));
}

Result<> zrange(Call& call) {
  return take_range(call, {});
}

Result<> zrangestore(Call& call) {
  return take_range(call, {.stores = true});
}

template <RangeBy kBy, Direction kDirection>
Result<> zrangeby(Call& call) {
  return take_range(call, {.by = kBy, .direction = kDirection});
}

Ranks ranks_at_end(const SortedSet& set, Direction direction, uint64_t count) {
  count = std::min(count, set.size());
  return {direction == Direction::forward ? 0 : set.size() - count, count};
}

/// Replies with up to `count` members from the end that `direction` starts at, and removes them.
Result<> pop_scored(Call& call, std::string_view key, SortedSet& set, Direction direction,
                    uint64_t count, MemberList::Shape shape) {
  const Ranks ranks = ranks_at_end(set, direction, count);
  ONESEEK_TRY(prepare_to_list(call, ranks.count));
  ONESEEK_TRY(visit_ranks(set, ranks, direction, MemberList(call, shape, ranks.count)));
  return remove_ranks(call, key, set, ranks);
}

template <Direction kDirection>
Result<> zpop(Call& call) {
  if (call.words.size() > 3) return syntax_error();
  const bool counted = call.words.size() == 3;
  const Result<uint64_t> count = counted ? count_argument(call.words[2]) : 1;
  ONESEEK_TRY(count);
  auto set = SortedSet::edit(*call.transaction, call.words[1]);
  ONESEEK_TRY(set);
  return pop_scored(call, call.words[1], *set, kDirection, *count,
                    counted ? MemberList::shape_for(call.reply, true) : MemberList::Shape::flat);
}

/// Calls `pop` with the first of the keys that exists. With none, a blocking command waits.
template <typename Pop>
Result<> pop_first_sorted_set(Call& call, Words keys, std::chrono::milliseconds timeout,
                              const Pop& pop) {
  for (const std::string_view key : keys) {
    auto set = SortedSet::edit(*call.transaction, key);
    if (!set && !passes_over(call, set.error())) return fail(set.error());
    if (set && set->size() > 0) return pop(key, *set);
  }
  return block(call, {.keys = keys, .timeout = timeout, .rivalry = "zset"});
}

template <Direction kDirection>
Result<> bzpop(Call& call) {
  const auto timeout = timeout_in_seconds(call.words.back());
  ONESEEK_TRY(timeout);
  const auto pop = [&](std::string_view key, SortedSet& set) -> Result<> {
    const Ranks ranks = ranks_at_end(set, kDirection, 1);
    ONESEEK_TRY(visit_ranks(set, ranks, kDirection, [&](std::string_view member, double score) {
      call.reply.array(3);
      call.reply.bulks({key, member});
      call.reply.real(score);
      return true;
    }));
    return remove_ranks(call, key, set, ranks);
  };
  return pop_first_sorted_set(call, call.words.subspan(1, call.words.size() - 2), *timeout, pop);
}

Result<Direction> sorted_end_argument(std::string_view word) {
  if (spells(word, "min")) return Direction::forward;
  if (spells(word, "max")) return Direction::backward;
  return syntax_error();
}

Result<> zmpop(Call& call) {
  const auto asked = MultiPop<Direction>::parse(call, sorted_end_argument);
  ONESEEK_TRY(asked);
  const auto pop = [&](std::string_view key, SortedSet& set) {
    call.reply.array(2);
    call.reply.bulk(key);
    return pop_scored(call, key, set, asked->end, asked->count, MemberList::Shape::nested);
  };
  return pop_first_sorted_set(call, asked->keys, asked->timeout, pop);
}

}  // namespace

Family sorted_range_commands() {
  using enum RangeBy;
  using enum Direction;
  constexpr Flags kWaits = kTakes | kBlocking;
  // clang-format off
  static constexpr Command kRows[] = {
      {"zcount",            4, kRead,  kOneKey,  zcount<score>},
      {"zlexcount",         4, kRead,  kOneKey,  zcount<name>},
      {"zrange",           -4, kRead,  kOneKey,  zrange},
      {"zrevrange",        -4, kRead,  kOneKey,  zrangeby<rank, backward>},
      {"zrangebyscore",    -4, kRead,  kOneKey,  zrangeby<score, forward>},
      {"zrevrangebyscore", -4, kRead,  kOneKey,  zrangeby<score, backward>},
      {"zrangebylex",      -4, kRead,  kOneKey,  zrangeby<name, forward>},
      {"zrevrangebylex",   -4, kRead,  kOneKey,  zrangeby<name, backward>},
      {"zrangestore",      -5, kWrite, kTwoKeys, zrangestore},
      {"zremrangebyrank",   4, kTakes, kOneKey,  zremrange<rank>},
      {"zremrangebyscore",  4, kTakes, kOneKey,  zremrange<score>},
      {"zremrangebylex",    4, kTakes, kOneKey,  zremrange<name>},
      {"zpopmin",          -2, kTakes, kOneKey,  zpop<forward>},
      {"zpopmax",          -2, kTakes, kOneKey,  zpop<backward>},
      {"zmpop",            -4, kTakes, {.count_at = 1}, zmpop},
      {"bzpopmin",         -3, kWaits, {1, -2, 1},      bzpop<forward>},
      {"bzpopmax",         -3, kWaits, {1, -2, 1},      bzpop<backward>},
      {"bzmpop",           -5, kWaits, {.count_at = 2}, zmpop},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
