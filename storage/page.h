#pragma once

#include <array>
#include <optional>
#include <string>

#include "oneseek/result.h"
#include "storage/format/bytes.h"

namespace oneseek::storage {

// A collection is its key's own record, the root, and any number of pages. A page is an ordinary
// record in the space beside its database's. Nothing deletes the pages of a collection that is
// gone: merges drop those whose root no longer has their ID.
//
//   root:        | 0 | body |   or   | 1 | ID 16 | size varint | next page varint | body |
//   page's key:  | ID 16 | number varint | index varint |

/// Drawn at random, so that no crash, restore or failover can bring one back.
using CollectionId = std::array<uint64_t, 2>;

/// A structure takes one number for each page, or one number and many indexes.
struct PageNumber {
  uint64_t number = 0;
  uint64_t index = 0;

  bool operator==(const PageNumber&) const = default;
};

/// Holds the name of the collection's key, which leads from any page back to the root.
inline constexpr PageNumber kNamePage{0, 0};

struct PageId {
  CollectionId collection;
  PageNumber page;

  [[nodiscard]] std::string key() const;
  bool operator==(const PageId&) const = default;
};

struct Root {
  std::optional<CollectionId> id;  ///< A small collection has none, and no pages.
  uint64_t size_bytes = 0;         ///< About what its elements take, wherever they lie.
  uint64_t next_page = 1;
  std::string_view body;  ///< The type's own.

  /// Nothing if it is malformed.
  [[nodiscard]] static std::optional<Root> decode(std::string_view bytes);
  [[nodiscard]] std::string encode() const;
};

/// The body of a paged string. Its pages are {kNumber, offset / page_bytes}. Bytes that no page
/// has, as past the end of a short one, are zeros.
struct PagedStringBody {
  static constexpr uint64_t kNumber = 1;

  uint64_t length;
  uint64_t page_bytes;

  [[nodiscard]] static std::optional<PagedStringBody> decode(std::string_view body);
};

/// For a root or a page whose checksum holds but whose bytes make no sense, or a missing page.
[[nodiscard]] tl::unexpected<Error> broken_collection();

}  // namespace oneseek::storage
