#pragma once

#include <source_location>

#include "oneseek/result.h"

/// Returns from the calling function with the error of `result`, if it has one.
#define ONESEEK_TRY(result)                               \
  do {                                                    \
    if (auto&& tried_ = (result); !tried_) [[unlikely]] { \
      return ::oneseek::fail(tried_.error());             \
    }                                                     \
  } while (false)

namespace oneseek::storage {

[[noreturn]] void stop_on_broken_invariant(const char* claim, std::source_location where);

/// Stops the process unless `holds`, in release builds too. Never for what input can cause.
inline void invariant(bool holds, const char* claim,
                      std::source_location where = std::source_location::current()) {
  if (!holds) [[unlikely]] {
    stop_on_broken_invariant(claim, where);
  }
}

}  // namespace oneseek::storage
