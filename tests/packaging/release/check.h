#pragma once

#include <oneseek/result.h>

#include <cstdlib>
#include <iostream>
#include <source_location>

inline void check(bool holds, std::source_location where = std::source_location::current()) {
  if (holds) return;
  std::cerr << where.file_name() << ":" << where.line() << ": this does not hold\n";
  std::exit(1);
}

/// The value of a call that must succeed.
template <typename T>
T ok(oneseek::Result<T> result, std::source_location where = std::source_location::current()) {
  if (!result) std::cerr << result.error().message << "\n";
  check(result.has_value(), where);
  if constexpr (!std::is_void_v<T>) return std::move(*result);
}

template <typename T>
bool fails(oneseek::ErrorCode code, const oneseek::Result<T>& result) {
  return !result && result.error().code == code && !result.error().message.empty();
}
