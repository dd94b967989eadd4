#pragma once

#include <span>
#include <vector>

#include "storage/collections/cell.h"

namespace oneseek::storage {

/// A sequence of pairs in a B+tree whose inner nodes count the pairs below them, so that finding a
/// key or a rank takes logarithmic time. Either its keys are distinct and in the order of their
/// bytes, or they are all empty and the order is the caller's. The top node lies in the root.
///
///   state:       | pairs varint | height varint | the top node, sized |
///   inner pair:  | a key that is after all of the child before, and not after any of this one;
///                  empty for the first | a value of: page varint, pairs varint |
///
/// The views that it returns last until the next write to the collection.
class Tree {
 public:
  enum class Direction { forward, backward };

  explicit Tree(Collection& collection) : collection_(&collection) {}

  /// Takes its state off the front of a root's body. False if that is malformed.
  [[nodiscard]] bool decode(std::string_view& body);
  void encode(std::string& body) const;

  [[nodiscard]] uint64_t size() const { return size_; }
  /// Whether all of it is in the top node.
  [[nodiscard]] bool is_flat() const { return height_ == 0; }
  [[nodiscard]] size_t top_bytes() const { return top_.size(); }

  struct Found {
    uint64_t rank;                          ///< How many keys come before it.
    std::optional<std::string_view> value;  ///< Nothing if the key is absent.
  };
  [[nodiscard]] Result<Found> find(std::string_view key, Load load = Load::pairs) const;
  /// Visits up to `count` pairs, starting with that of rank `first`, if there is one.
  [[nodiscard]] Result<> visit(uint64_t first, uint64_t count, Direction direction, Load load,
                               const PairVisitor& visit) const;

  /// For a tree with keys. True if the key is new.
  [[nodiscard]] Result<bool> put(std::string_view key, std::string_view value);
  /// The same. False if the key is absent.
  [[nodiscard]] Result<bool> erase(std::string_view key);
  /// For a tree without keys. The first of the values gets `rank`, which is at most the size.
  [[nodiscard]] Result<> insert(uint64_t rank, std::span<const std::string_view> values);
  /// For either kind, and ranks that exist; so too for `erase_range`.
  [[nodiscard]] Result<> set_value(uint64_t rank, std::string_view value);
  /// It reads and deletes every page in the range.
  [[nodiscard]] Result<> erase_range(uint64_t first, uint64_t count);
  /// For two trees without keys in one collection, of which this one is not empty. `forward` moves
  /// its last pairs to the front of `other`, and `backward` its first pairs to the back. It moves
  /// at least one, and otherwise no more than one leaf or `most_bytes`. Cells that lie outside
  /// stay.
  [[nodiscard]] Result<> hand_over(Tree& other, Direction direction, size_t most_bytes = SIZE_MAX);

 private:
  /// What an inner pair says.
  struct Child {
    Pair pair;
    uint64_t page = 0;
    uint64_t pairs = 0;
  };
  struct Step {
    std::string_view node;
    Child child;  ///< The one that was followed.
  };
  /// From the top down to a place in a leaf.
  struct Path {
    std::vector<Step> steps;
    std::string_view leaf;
    std::string_view rest;  ///< Of the leaf, from the place on.
    uint64_t rank = 0;
    std::optional<Pair> match;  ///< The pair there, if it has the key that was sought.
  };

  [[nodiscard]] static bool take_child(std::string_view& from, Child& child);
  /// As `std::string_view::compare` would, for `key` and the cell's bytes.
  [[nodiscard]] Result<int> compare(std::string_view key, const Cell& cell) const;
  [[nodiscard]] Result<Path> path_to(std::string_view key) const;
  /// The place before the pair of that rank, or after the last.
  [[nodiscard]] Result<Path> path_to(uint64_t rank) const;

  // tree_edits.cpp
  [[nodiscard]] Result<> append_key(std::string& node, std::string_view key);
  [[nodiscard]] Result<> replace_value(const Path& path, const Pair& pair, std::string_view value);
  /// Puts `other` in the place of `part` of the path's leaf, and mends all the nodes above it.
  [[nodiscard]] Result<> replace(const Path& path, std::string_view part, std::string_view other,
                                 int64_t added_pairs);
  /// Stores a child's new bytes, and returns the parent's.
  [[nodiscard]] Result<std::string> store_child(const Step& parent, uint64_t height,
                                                std::string node, int64_t added_pairs);
  /// The same for a child that is too small, which is joined with a neighbour.
  [[nodiscard]] Result<std::string> join_child(const Step& parent, uint64_t height,
                                               std::string_view node);
  /// Stores `node` in as many pages as it needs, of which `page` is the first unless it is zero.
  /// Returns the inner pairs that lead to them. The first has the key `first_key`, as it is
  /// encoded.
  [[nodiscard]] Result<std::string> store_split(std::string_view node, uint64_t height,
                                                std::string_view first_key, uint64_t page);
  /// Appends a key that parts two neighbouring pairs of leaves.
  [[nodiscard]] Result<> append_separator(std::string& node, const Pair& before, const Pair& after);
  [[nodiscard]] Result<> store_top(std::string node);

  Collection* collection_;
  uint64_t size_ = 0;
  uint64_t height_ = 0;  ///< A leaf's is zero.
  std::string top_;
};

}  // namespace oneseek::storage
