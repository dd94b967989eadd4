#pragma once

#include <cerrno>
#include <stop_token>
#include <string>

#include "oneseek/result.h"

namespace oneseek::storage {

/// "cannot VERB THING: CAUSE". Where a resource has run out, it also names the limit to raise.
[[nodiscard]] tl::unexpected<Error> system_failure(const char* verb, const std::string& thing,
                                                   int cause = errno);

/// Long work calls this between its steps, and gives up on an error.
[[nodiscard]] inline Result<> check_stop(const std::stop_token& stop) {
  if (!stop.stop_requested()) [[likely]]
    return {};
  return fail(ErrorCode::unavailable, "the server is shutting down");
}

}  // namespace oneseek::storage
