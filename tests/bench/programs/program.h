#pragma once

#include <fmt/format.h>

#include <charconv>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <string_view>
#include <type_traits>

#include "oneseek/result.h"

/// What run.py expects of a program: figures on standard output, and an exit at the first fault.
namespace oneseek::bench {

inline void require(bool holds, std::string_view otherwise) {
  if (holds) [[likely]] {
    return;
  }
  fmt::print(stderr, "{}\n", otherwise);
  std::_Exit(2);
}

template <typename T>
T must(Result<T> result) {
  if (!result) require(false, result.error().message);
  if constexpr (!std::is_void_v<T>) return std::move(*result);
}

template <typename Number>
[[nodiscard]] Number argument(std::string_view text) {
  Number number{};
  const char* end = text.data() + text.size();
  require(std::from_chars(text.data(), end, number).ptr == end && number > 0,
          fmt::format("'{}' is not a positive number", text));
  return number;
}

/// One run's figure. A name comes once for each run.
inline void print_sample(std::string_view name, double figure) {
  fmt::print("{} {}\n", name, figure);
}

class Stopwatch {
 public:
  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - started_).count();
  }

 private:
  std::chrono::steady_clock::time_point started_ = std::chrono::steady_clock::now();
};

}  // namespace oneseek::bench
