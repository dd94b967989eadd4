#pragma once

#include <fmt/format.h>

#include <string>

#include "storage/system/random.h"

namespace oneseek::server {

/// Forty random digits, as Redis has for all that it must tell apart.
[[nodiscard]] inline std::string draw_redis_id() {
  storage::Random& random = storage::system_random();
  return fmt::format("{:016x}{:016x}{:08x}", random.next(), random.next(), random.next() >> 32);
}

}  // namespace oneseek::server
