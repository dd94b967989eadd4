#pragma once

#include "client/address.h"
#include "client/deadline.h"
#include "client/descriptor.h"

namespace oneseek::client {

/// A connected socket that does not block. It tries each address of a host name in turn; looking
/// the name up is not bounded by `deadline`. Its errors do not name the address.
[[nodiscard]] Result<Descriptor> dial(const Address& address, Deadline deadline);

}  // namespace oneseek::client
