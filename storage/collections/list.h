#pragma once

#include "storage/collections/rows.h"
#include "storage/collections/tree.h"

namespace oneseek::storage {

/// A sequence of elements in three Trees without keys. The front and the back are small and lie in
/// the root, so most pushes and pops rewrite nothing else. They spill into the middle, and are
/// refilled from it, a few hundred bytes at a time. The middle's state has a page of its own.
///
///   body:  | front | back | elements in the middle varint | its page varint, if it has any |
class List : public Opens<List, Type::list> {
 public:
  enum class End { front, back };
  /// Returns whether to go on. It must not write to the list.
  using Visitor = std::function<bool(std::string_view element)>;

  /// A row is one element, from the front on.
  static const RowFormat kRows;

  [[nodiscard]] static Result<List> from(std::unique_ptr<Collection> collection);

  [[nodiscard]] uint64_t size() const {
    return size_of(kFront) + size_of(kMiddle) + size_of(kBack);
  }
  /// Visits up to `count` elements inward from one end, after passing `skip` of them.
  [[nodiscard]] Result<> visit(End from, uint64_t skip, uint64_t count, const Visitor& visit) const;

  [[nodiscard]] Result<> push(End end, std::string_view element);
  /// Removes up to `count` elements, and shows each to `visit` first. If that ends the visit, the
  /// elements are removed all the same.
  [[nodiscard]] Result<> pop(End end, uint64_t count, const Visitor& visit);
  /// The element gets `index`, which is at most the size.
  [[nodiscard]] Result<> insert(uint64_t index, std::string_view element);
  /// For indexes that exist; so too for `erase`.
  [[nodiscard]] Result<> set(uint64_t index, std::string_view element);
  [[nodiscard]] Result<> erase(uint64_t first, uint64_t count);
  /// Removes up to `most` elements that equal `element`, the nearest to one end first. Returns how
  /// many there were.
  [[nodiscard]] Result<uint64_t> erase_equal(End from, uint64_t most, std::string_view element);

  /// Ends a change. An empty list is deleted.
  [[nodiscard]] Result<> save();
  /// Deletes the key in constant time, and takes the place of `save`.
  [[nodiscard]] Result<> remove() { return collection_->remove(); }

 private:
  enum Stretch : size_t { kFront, kMiddle, kBack };

  explicit List(std::unique_ptr<Collection> collection);
  [[nodiscard]] static Stretch stretch_at(End end) { return end == End::front ? kFront : kBack; }
  [[nodiscard]] uint64_t size_of(Stretch stretch) const {
    return stretch == kMiddle && !middle_read_ ? stored_middle_size_ : trees_[stretch].size();
  }
  /// The stretch that has the element of this index, or else the back. `index` is made relative.
  [[nodiscard]] Stretch locate(uint64_t& index) const;
  [[nodiscard]] Result<const Tree*> tree(Stretch stretch) const;
  [[nodiscard]] Result<Tree*> tree_to_edit(Stretch stretch);
  /// Empties each end that has grown too large into the middle.
  [[nodiscard]] Result<> spill();
  [[nodiscard]] Result<> save_middle();

  std::unique_ptr<Collection> collection_;
  mutable std::array<Tree, 3> trees_;  ///< The middle is read when it is first needed.
  mutable bool middle_read_ = true;
  bool middle_changed_ = false;
  uint64_t stored_middle_size_ = 0;
  uint64_t middle_page_ = 0;  ///< Zero if it has none.
};

}  // namespace oneseek::storage
