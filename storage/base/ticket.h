#pragma once

#include <cstdint>

namespace oneseek::storage {

/// Names a point in the order of writes. Zero is a point that is always durable.
using Ticket = uint64_t;

/// No write comes after this point.
inline constexpr Ticket kLastTicket = ~Ticket{0} - 1;

/// Marks a ticket that is settled once this store has its writes, whatever the replicas have. It is
/// for answers that show no data.
inline constexpr Ticket kOnlyHere = Ticket{1} << 62;

[[nodiscard]] inline Ticket only_here(Ticket ticket) {
  return ticket == 0 ? 0 : ticket | kOnlyHere;
}

}  // namespace oneseek::storage
