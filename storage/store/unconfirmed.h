#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <vector>

#include "storage/base/ticket.h"
#include "storage/hash/key_hasher.h"

namespace oneseek::storage {

class MemoryTable;

/// The writes that have gone into tables before enough replicas had them. A table keeps no tickets,
/// so a lookup that may meet such a write takes its ticket from here.
struct Unconfirmed {
  Ticket last = 0;            ///< Covers them all.
  bool everywhere = false;    ///< They may have changed any key.
  std::vector<Place> places;  ///< Sorted.

  /// `before`, which may be null, with the writes of `flushed` after `confirmed`. Null if all are
  /// confirmed.
  [[nodiscard]] static std::shared_ptr<const Unconfirmed> after_flush(
      const Unconfirmed* before, std::span<const std::shared_ptr<MemoryTable>> flushed,
      const KeyHasher& hasher, Ticket confirmed);
  [[nodiscard]] static std::shared_ptr<const Unconfirmed> all_up_to(Ticket last) {
    return std::make_shared<const Unconfirmed>(Unconfirmed{last, true});
  }

  [[nodiscard]] Ticket ticket_for(Place place) const {
    return std::binary_search(places.begin(), places.end(), place) ? last : 0;
  }
};

}  // namespace oneseek::storage
