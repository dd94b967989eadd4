#pragma once

#include <variant>

#include "storage/collections/hash.h"
#include "storage/collections/sorted_set.h"

namespace oneseek::storage {

/// A set or a sorted set that goes into a Combination. A set's members have the score 1.
struct Operand {
  /// A key of either type.
  [[nodiscard]] static Result<Operand> read(Reader& reader, std::string_view key);

  [[nodiscard]] uint64_t size() const;
  /// Without the weight; so too for `for_each`.
  [[nodiscard]] Result<std::optional<double>> score(std::string_view member) const;
  [[nodiscard]] Result<> for_each(const ScoreVisitor& visit) const;

  std::variant<Set, SortedSet> members;
  double weight = 1;
};

/// The union, intersection or difference of collections of any size, in bounded memory.
struct Combination {
  enum class Operation { unite, intersect, subtract };
  /// How the weighted scores of one member become one. A difference has those of its first operand.
  enum class Aggregate { sum, min, max };

  /// Visits each member of the result once, in no order. Members last as long as the operands, and
  /// `visit` may write a new collection, even one that will take an operand's key. `proceed` is
  /// asked at each member of an operand, and its error ends the work.
  [[nodiscard]] Result<> for_each(const ScoreVisitor& visit,
                                  const std::function<Result<>()>& proceed) const;
  /// How many members the result has at least.
  [[nodiscard]] uint64_t least_size() const;

  Operation operation;
  std::vector<Operand> operands = {};  ///< At least one.
  Aggregate aggregate = Aggregate::sum;
  /// A union sorts about so many members at a time, at 32 bytes each. It reads its operands once
  /// for each such share.
  uint64_t members_in_share = 1 << 20;
};

}  // namespace oneseek::storage
