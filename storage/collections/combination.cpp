#include "storage/collections/combination.h"

#include <algorithm>
#include <cmath>

#include "storage/hash/key_hasher.h"

namespace oneseek::storage {
namespace {

using Operands = std::vector<const Operand*>;
using Proceed = std::function<Result<>()>;

/// Infinity times zero, and the sum of opposite infinities, count as zero.
double zero_if_nan(double score) {
  return std::isnan(score) ? 0 : score;
}

double aggregated(Combination::Aggregate aggregate, double so_far, double score) {
  if (aggregate == Combination::Aggregate::sum) return zero_if_nan(so_far + score);
  return aggregate == Combination::Aggregate::min ? std::min(so_far, score)
                                                  : std::max(so_far, score);
}

struct WeightedMember {
  std::string_view member;
  size_t place;  ///< How many were gathered before it.
  double score;
};

/// Visits each member once. Its scores are aggregated in the order in which they were gathered.
Result<bool> visit_share(std::vector<WeightedMember>& share, Combination::Aggregate aggregate,
                         const ScoreVisitor& visit) {
  std::ranges::sort(share, {},
                    [](const WeightedMember& each) { return std::tie(each.member, each.place); });
  for (auto next = share.begin(); next != share.end();) {
    auto [member, place, score] = *next;
    for (++next; next != share.end() && next->member == member; ++next)
      score = aggregated(aggregate, score, next->score);
    if (Result<bool> go_on = visit(member, score); !go_on || !*go_on) return go_on;
  }
  return true;
}

/// Looking each member up in the other operands would cost their number times as much.
Result<> visit_union(const Combination& combination, const Operands& operands,
                     const ScoreVisitor& visit, const Proceed& proceed) {
  uint64_t members = 0;
  for (const Operand* operand : operands) members += operand->size();
  const uint64_t shares = members / combination.members_in_share + 1;
  const auto digest = shares == 1 ? PolynomialDigest{} : PolynomialDigest::draw(system_random());

  std::vector<WeightedMember> share;
  for (uint64_t number = 0; number < shares; ++number) {
    share.clear();
    for (const Operand* operand : operands) {
      ONESEEK_TRY(operand->for_each([&](std::string_view member, double score) {
        if (shares == 1 || scale(mix(digest(member)), shares) == number)
          share.push_back({member, share.size(), zero_if_nan(score * operand->weight)});
        return proceed().map([] { return true; });
      }));
    }
    const Result<bool> go_on = visit_share(share, combination.aggregate, visit);
    ONESEEK_TRY(go_on);
    if (!*go_on) break;
  }
  return {};
}

/// Visits the members of the first operand that all the others have, or that none of them has.
Result<> visit_filtered(const Combination& combination, const Operands& operands,
                        const ScoreVisitor& visit, const Proceed& proceed) {
  const bool intersects = combination.operation == Combination::Operation::intersect;
  return operands[0]->for_each([&](std::string_view member, double score) -> Result<bool> {
    ONESEEK_TRY(proceed());
    score = zero_if_nan(score * operands[0]->weight);
    for (const Operand* other : std::span(operands).subspan(1)) {
      const auto found = other->score(member);
      ONESEEK_TRY(found);
      if (found->has_value() != intersects) return true;
      if (intersects) score = aggregated(combination.aggregate, score, **found * other->weight);
    }
    return visit(member, score);
  });
}

}  // namespace

Result<Operand> Operand::read(Reader& reader, std::string_view key) {
  auto sorted = SortedSet::read(reader, key);
  if (sorted) return Operand{std::move(*sorted)};
  if (sorted.error().code != ErrorCode::wrong_type) return fail(sorted.error());
  return Set::read(reader, key).map([](Set set) { return Operand{std::move(set)}; });
}

uint64_t Operand::size() const {
  return std::visit([](const auto& structure) { return structure.size(); }, members);
}

Result<std::optional<double>> Operand::score(std::string_view member) const {
  if (const auto* sorted = std::get_if<SortedSet>(&members)) return sorted->score(member);
  return std::get<Set>(members).find(member, Load::keys).map([](const auto& found) {
    return found ? std::optional(1.0) : std::nullopt;
  });
}

Result<> Operand::for_each(const ScoreVisitor& visit) const {
  if (const auto* sorted = std::get_if<SortedSet>(&members))
    return sorted->for_each(Load::pairs, visit);
  return std::get<Set>(members).for_each(
      Load::keys,
      [&](std::string_view member, std::string_view /*value*/) { return visit(member, 1); });
}

Result<> Combination::for_each(const ScoreVisitor& visit, const Proceed& proceed) const {
  Operands ordered;
  for (const Operand& operand : operands) ordered.push_back(&operand);
  // The smallest leads an intersection. Redis also adds scores up in this order.
  if (operation != Operation::subtract) {
    std::ranges::sort(ordered, {},
                      [](const Operand* each) { return std::pair(each->size(), each); });
  }
  return operation == Operation::unite ? visit_union(*this, ordered, visit, proceed)
                                       : visit_filtered(*this, ordered, visit, proceed);
}

uint64_t Combination::least_size() const {
  uint64_t size = operands[0].size();
  for (const Operand& other : std::span(operands).subspan(1)) {
    if (operation == Operation::intersect) return 0;
    size = operation == Operation::unite ? std::max(size, other.size())
                                         : size - std::min(size, other.size());
  }
  return size;
}

}  // namespace oneseek::storage
