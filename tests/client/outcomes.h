#pragma once

#include <optional>

#include "oneseek/result.h"

namespace oneseek {

/// Nothing for a success.
template <typename T>
std::optional<ErrorCode> code_of(const Result<T>& result) {
  return result ? std::nullopt : std::optional(result.error().code);
}

}  // namespace oneseek
