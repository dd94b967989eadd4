#include "storage/collections/rows.h"

#include "storage/collections/hash.h"
#include "storage/collections/list.h"
#include "storage/collections/sorted_set.h"
#include "storage/collections/stream/stream.h"

namespace oneseek::storage {

const RowFormat& row_format(Type type) {
  switch (type) {
    case Type::list:
      return List::kRows;
    case Type::hash:
      return Hash::kRows;
    case Type::set:
      return Set::kRows;
    case Type::sorted_set:
      return SortedSet::kRows;
    case Type::stream:
      return Stream::kRows;
    default:
      stop_on_broken_invariant("only a collection has rows", std::source_location::current());
  }
}

tl::unexpected<Error> malformed_row(Type type) {
  return fail(ErrorCode::invalid_argument,
              "an element is not one that a " + std::string(name_of(type)) + " can hold");
}

}  // namespace oneseek::storage
