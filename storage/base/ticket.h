#pragma once

#include <cstdint>

namespace oneseek::storage {

/// Names a point in the order of writes. Zero is a point that is always durable.
using Ticket = uint64_t;

/// No write comes after this point.
inline constexpr Ticket kLastTicket = ~Ticket{0} - 1;

}  // namespace oneseek::storage
