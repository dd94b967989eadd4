#pragma once

#include "storage/collections/hash_table.h"
#include "storage/collections/rows.h"
#include "storage/collections/tree.h"

namespace oneseek::storage {

/// Returns whether to go on. It must not write to the collection that it visits.
using ScoreVisitor = std::function<Result<bool>(std::string_view member, double score)>;

/// Members in the order of their scores, and among equal scores of their bytes. No score is NaN,
/// and -0 is kept as 0.
///
/// Each key of its Tree is a score, in 8 bytes that sort as the number does, and then the member.
/// While the tree fits the root, a member is found by going through it. From its first split on, a
/// HashTable also leads from each member to those 8 bytes.
///
///   | tree |   or   | tree | hash table |
class SortedSet : public Opens<SortedSet, Type::sorted_set> {
 public:
  /// A row is a member and its score, in the shortest decimal form that reads back the same.
  static const RowFormat kRows;

  [[nodiscard]] static Result<SortedSet> from(std::unique_ptr<Collection> collection);

  [[nodiscard]] uint64_t size() const { return order_.size(); }
  [[nodiscard]] Result<std::optional<double>> score(std::string_view member) const;
  [[nodiscard]] Result<std::optional<uint64_t>> rank(std::string_view member) const;

  /// Whether a place in the order lies before or after those that equal its bound.
  enum class Side { before, after };
  /// How many members come before that place.
  [[nodiscard]] Result<uint64_t> rank_at_score(double score, Side side) const;
  /// The same for a name, which is sought among the members with the lowest score.
  [[nodiscard]] Result<uint64_t> rank_at_name(std::string_view name, Side side) const;
  /// Visits up to `count` members, starting with that of rank `first`, if there is one.
  [[nodiscard]] Result<> visit(uint64_t first, uint64_t count, Tree::Direction direction,
                               const ScoreVisitor& visit) const;

  // As in a HashTable, so that one template can serve both. Scores come with any Load.

  [[nodiscard]] Result<uint64_t> scan(uint64_t cursor, uint64_t count, Load load,
                                      const ScoreVisitor& visit) const;
  [[nodiscard]] Result<> for_each(Load load, const ScoreVisitor& visit) const;
  [[nodiscard]] Result<> pick(Random& random, Load load, const ScoreVisitor& visit) const;

  /// `old_score` is what `score` says of the member, which most callers have had to ask.
  [[nodiscard]] Result<> put(std::string_view member, double score,
                             std::optional<double> old_score);
  /// False if the member is absent.
  [[nodiscard]] Result<bool> erase(std::string_view member);
  /// For ranks that exist.
  [[nodiscard]] Result<> erase_range(uint64_t first, uint64_t count);
  /// Ends a change. An empty one is deleted.
  [[nodiscard]] Result<> save();

 private:
  explicit SortedSet(std::unique_ptr<Collection> collection)
      : collection_(std::move(collection)), order_(*collection_) {}

  [[nodiscard]] Result<uint64_t> rank_of_key(std::string_view key) const;
  [[nodiscard]] Result<> erase_from_order(std::string_view member, double score);
  /// Copies of about a page of the keys in that range, and at least one. They outlast a write.
  [[nodiscard]] Result<std::vector<std::string>> copy_keys(uint64_t first, uint64_t count) const;
  [[nodiscard]] Result<> build_scores();

  std::unique_ptr<Collection> collection_;
  Tree order_;
  std::optional<HashTable> scores_;
};

}  // namespace oneseek::storage
