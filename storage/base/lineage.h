#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "storage/system/random.h"

namespace oneseek::storage {

/// Counts the records that a primary has logged, apart from those of its role. A replica that has
/// applied the same records has the same offset.
using Offset = uint64_t;

/// Names the order of writes that has made a store's data. A *history* has one writer, so two
/// stores at the same offset of one history hold the same data.
///
///   | family 8 | history 8 | generation 8 | Ancestor ... |    or no bytes, for no lineage
struct Lineage {
  /// An earlier history, which is the same as this one up to `end`.
  struct Ancestor {
    uint64_t history;
    Offset end;
    uint64_t generation;
    int64_t ended_at_ms;
  };

  uint64_t family = 0;  ///< Shared by all stores that go back to one primary. Zero for none.
  uint64_t history = 0;
  /// Orders the promotions: the Unix milliseconds of the last one, or more. Zero before the first.
  uint64_t generation = 0;
  std::vector<Ancestor> ancestors;  ///< The latest few, oldest first.

  [[nodiscard]] static Lineage found(Random& random);
  /// Nothing if the bytes are malformed.
  [[nodiscard]] static std::optional<Lineage> decode(std::string_view encoded);
  [[nodiscard]] std::string encode() const;

  /// Starts a new history, which others may have gone on with differently after `at`.
  void branch(Offset at, int64_t now_ms, Random& random);
  /// The same, in a new generation.
  void promote(Offset at, int64_t now_ms, Random& random);
  /// Starts one that has nothing in common with those before.
  void start_over(Random& random);

  /// Whether a store at `offset` of `other` can go on with this history, given that it has dropped
  /// the collections that expired up to `reclaimed_until_ms`. It cannot if this history may have
  /// kept one of those alive.
  [[nodiscard]] bool continues(const Lineage& other, Offset offset,
                               int64_t reclaimed_until_ms) const;
  /// The offset as Sentinel should see it. Sentinel promotes the highest, and a store that has a
  /// write of a later primary must beat one with a longer log from an earlier primary. A promotion
  /// with no write after it counts for nothing, since Sentinel may have given it up.
  [[nodiscard]] uint64_t rank(Offset offset) const;
};

}  // namespace oneseek::storage
