// Unions, intersections and differences, of sets and of sorted sets.

#include "server/commands/families/members.h"
#include "server/commands/floats.h"
#include "storage/collections/combination.h"

namespace oneseek::server::commands {
namespace {

using storage::Combination;
using Operation = Combination::Operation;

/// Each is held open, with up to a page of it.
constexpr size_t kMaxOperands = 1 << 16;

enum class Accepts { sets, sorted_sets_too };

Result<Combination> open_operands(Call& call, Operation operation, Words keys, Accepts accepts) {
  if (keys.size() > kMaxOperands)
    return refuse("the command is over its limit of " + std::to_string(kMaxOperands) + " keys");
  Combination combination{operation};
  combination.operands.reserve(keys.size());
  for (const std::string_view key : keys) {
    auto operand = accepts == Accepts::sorted_sets_too
                       ? read_members<storage::Operand>(call, key)
                       : read_members<storage::Set>(call, key).map(
                             [](storage::Set set) { return storage::Operand{std::move(set)}; });
    ONESEEK_TRY(operand);
    combination.operands.push_back(std::move(*operand));
  }
  return combination;
}

Result<> visit_result(Call& call, const Combination& combination,
                      const storage::ScoreVisitor& visit) {
  const Demand demand = call.demand();
  // Even an operand that has no page takes about as long as one, to search or to add to.
  const uint64_t cost = combination.operation == Operation::unite ? 1 : combination.operands.size();
  return combination.for_each(
      visit, [&] { return call.reader->spend(cost).and_then([&] { return demand.check(); }); });
}

/// Puts the result in the place of the key in word 1.
template <typename Structure>
Result<> store_result(Call& call, const Combination& combination) {
  ONESEEK_TRY(check_members(combination.least_size(), kMaxListedMembers));
  auto target = Structure::create(*call.transaction, call.words[1]);
  ONESEEK_TRY(target);
  ONESEEK_TRY(visit_result(call, combination, [&](std::string_view member, double score) {
    if constexpr (std::is_same_v<Structure, storage::SortedSet>) {
      return target->put(member, score, std::nullopt).map([] { return true; });
    } else {
      return target->put(member, {}).map([](bool /*is_new*/) { return true; });
    }
  }));
  call.reply.integer(static_cast<int64_t>(target->size()));
  return target->save();
}

/// With a `limit` of 0 it counts all.
Result<> count_result(Call& call, const Combination& combination, uint64_t limit) {
  uint64_t count = 0;
  ONESEEK_TRY(visit_result(call, combination, [&](std::string_view /*member*/, double /*score*/) {
    return ++count != limit;
  }));
  call.reply.integer(static_cast<int64_t>(count));
  return {};
}

using ScoredMember = std::pair<double, std::string_view>;

/// A reply starts with its size, so the result is gathered first.
Result<std::vector<ScoredMember>> gather_result(Call& call, const Combination& combination) {
  ONESEEK_TRY(check_members(combination.least_size(), kMaxHeldMembers));
  std::vector<ScoredMember> members;
  ONESEEK_TRY(visit_result(call, combination, [&](std::string_view member, double score) {
    return check_members(members.size() + 1, kMaxHeldMembers).map([&] {
      members.emplace_back(score, member);
      return true;
    });
  }));
  return members;
}

template <Operation kOperation>
Result<> scombine(Call& call) {
  const auto combination = open_operands(call, kOperation, call.words.subspan(1), Accepts::sets);
  ONESEEK_TRY(combination);
  const auto members = gather_result(call, *combination);
  ONESEEK_TRY(members);
  call.reply.set(members->size());
  for (const auto& [score, member] : *members) call.reply.bulk(member);
  return {};
}

template <Operation kOperation>
Result<> scombinestore(Call& call) {
  const auto combination = open_operands(call, kOperation, call.words.subspan(2), Accepts::sets);
  ONESEEK_TRY(combination);
  return store_result<storage::Set>(call, *combination);
}

/// The words after the keys of SINTERCARD or ZINTERCARD.
Result<uint64_t> parse_count_limit(Words words) {
  uint64_t limit = 0;
  for (; !words.empty(); words = words.subspan(2)) {
    if (words.size() < 2 || !spells(words[0], "limit")) return syntax_error();
    const Result<uint64_t> given = count_argument(words[1]);
    if (!given) return refuse("LIMIT can't be negative");
    limit = *given;
  }
  return limit;
}

Result<> sintercard(Call& call) {
  const Words words = call.words.subspan(2);
  const uint64_t keys = count_argument(call.words[1]).value_or(0);
  if (keys == 0) return refuse("numkeys should be greater than 0");
  if (keys > words.size()) return refuse("Number of keys can't be greater than number of args");
  const Result<uint64_t> limit = parse_count_limit(words.subspan(keys));
  ONESEEK_TRY(limit);
  const auto combination =
      open_operands(call, Operation::intersect, words.first(keys), Accepts::sets);
  ONESEEK_TRY(combination);
  return count_result(call, *combination, *limit);
}

/// Takes a number of keys, and those keys, off the front of `words`.
Result<Combination> take_operands(Call& call, Operation operation, Words& words) {
  const Result<int64_t> count = integer_argument(words[0]);
  ONESEEK_TRY(count);
  if (*count < 1) {
    return refuse("at least 1 input key is needed for '" + std::string(call.command->name) +
                  "' command");
  }
  if (*count >= std::ssize(words)) return syntax_error();
  const Words keys = words.subspan(1, *count);
  words = words.subspan(1 + *count);
  return open_operands(call, operation, keys, Accepts::sorted_sets_too);
}

/// Sets the weights and the aggregate. Returns whether WITHSCORES was given.
Result<bool> parse_weighting(Words words, Combination& combination, bool takes_withscores) {
  const bool weighs = combination.operation != Operation::subtract;
  bool with_scores = false;
  for (size_t at = 0; at < words.size(); ++at) {
    if (weighs && spells(words[at], "weights") && at + combination.operands.size() < words.size()) {
      for (storage::Operand& operand : combination.operands) {
        const Result<double> weight = double_argument(words[++at]);
        if (!weight) return refuse("weight value is not a float");
        operand.weight = *weight;
      }
    } else if (weighs && spells(words[at], "aggregate") && at + 1 < words.size()) {
      using enum Combination::Aggregate;
      const std::string_view name = words[++at];
      combination.aggregate = spells(name, "min") ? min : spells(name, "max") ? max : sum;
      if (combination.aggregate == sum && !spells(name, "sum")) return syntax_error();
    } else if (takes_withscores && spells(words[at], "withscores")) {
      with_scores = true;
    } else {
      return syntax_error();
    }
  }
  return with_scores;
}

template <Operation kOperation>
Result<> zcombine(Call& call) {
  Words words = call.words.subspan(1);
  auto combination = take_operands(call, kOperation, words);
  ONESEEK_TRY(combination);
  const Result<bool> with_scores = parse_weighting(words, *combination, true);
  ONESEEK_TRY(with_scores);
  auto members = gather_result(call, *combination);
  ONESEEK_TRY(members);
  std::ranges::sort(*members);
  const MemberList list(call, MemberList::shape_for(call.reply, *with_scores), members->size());
  for (const auto& [score, member] : *members) ONESEEK_TRY(list(member, score));
  return {};
}

template <Operation kOperation>
Result<> zcombinestore(Call& call) {
  Words words = call.words.subspan(2);
  auto combination = take_operands(call, kOperation, words);
  ONESEEK_TRY(combination);
  ONESEEK_TRY(parse_weighting(words, *combination, false));
  return store_result<storage::SortedSet>(call, *combination);
}

Result<> zintercard(Call& call) {
  Words words = call.words.subspan(1);
  const auto combination = take_operands(call, Operation::intersect, words);
  ONESEEK_TRY(combination);
  const Result<uint64_t> limit = parse_count_limit(words);
  ONESEEK_TRY(limit);
  return count_result(call, *combination, *limit);
}

}  // namespace

Family combination_commands() {
  using enum Operation;
  constexpr KeyPositions kCounted{.count_at = 1};
  constexpr KeyPositions kStored{1, 1, 1, 2};
  // clang-format off
  static constexpr Command kRows[] = {
      {"sunion",      -2, kRead,  kAllKeys, scombine<unite>},
      {"sinter",      -2, kRead,  kAllKeys, scombine<intersect>},
      {"sdiff",       -2, kRead,  kAllKeys, scombine<subtract>},
      {"sunionstore", -3, kWrite, kAllKeys, scombinestore<unite>},
      {"sinterstore", -3, kWrite, kAllKeys, scombinestore<intersect>},
      {"sdiffstore",  -3, kWrite, kAllKeys, scombinestore<subtract>},
      {"sintercard",  -3, kRead,  kCounted, sintercard},
      {"zunion",      -3, kRead,  kCounted, zcombine<unite>},
      {"zinter",      -3, kRead,  kCounted, zcombine<intersect>},
      {"zdiff",       -3, kRead,  kCounted, zcombine<subtract>},
      {"zunionstore", -4, kWrite, kStored,  zcombinestore<unite>},
      {"zinterstore", -4, kWrite, kStored,  zcombinestore<intersect>},
      {"zdiffstore",  -4, kWrite, kStored,  zcombinestore<subtract>},
      {"zintercard",  -3, kRead,  kCounted, zintercard},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
