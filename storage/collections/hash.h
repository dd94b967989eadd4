#pragma once

#include "storage/collections/hash_table.h"
#include "storage/collections/rows.h"

namespace oneseek::storage {

/// A hash or a set: one HashTable. A set's values are empty.
template <Type kType>
class Unordered : public HashTable, public Opens<Unordered<kType>, kType> {
 public:
  /// A hash's rows are a field and its value, and a set's are a member.
  static const RowFormat kRows;

  [[nodiscard]] static Result<Unordered> from(std::unique_ptr<Collection> collection);
  /// Ends a change. An empty one is deleted.
  [[nodiscard]] Result<> save();

 private:
  explicit Unordered(std::unique_ptr<Collection> collection)
      : HashTable(*collection), collection_(std::move(collection)) {}

  std::unique_ptr<Collection> collection_;
};

using Hash = Unordered<Type::hash>;
using Set = Unordered<Type::set>;

extern template class Unordered<Type::hash>;
extern template class Unordered<Type::set>;

}  // namespace oneseek::storage
