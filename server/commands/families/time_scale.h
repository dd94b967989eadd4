#pragma once

#include "server/commands/call.h"

namespace oneseek::server::commands {

/// How a command writes a time.
struct TimeScale {
  int64_t unit_ms;
  bool from_now;  ///< Otherwise from 1970.

  [[nodiscard]] int64_t origin_ms(Call& call) const { return from_now ? call.reader->now_ms() : 0; }
};

inline constexpr TimeScale kSecondsFromNow{1000, true};
inline constexpr TimeScale kMillisecondsFromNow{1, true};
inline constexpr TimeScale kUnixSeconds{1000, false};
inline constexpr TimeScale kUnixMilliseconds{1, false};

/// The instant that `word` names, in milliseconds since 1970. A number under `least` is an error.
[[nodiscard]] inline Result<int64_t> time_argument(Call& call, std::string_view word,
                                                   TimeScale scale, int64_t least) {
  const Result<int64_t> number = integer_argument(word);
  ONESEEK_TRY(number);
  int64_t at_ms = 0;
  if (*number < least || __builtin_mul_overflow(*number, scale.unit_ms, &at_ms) ||
      __builtin_add_overflow(at_ms, scale.origin_ms(call), &at_ms)) {
    return refuse("invalid expire time in '" + std::string(call.command->name) + "' command");
  }
  return at_ms;
}

}  // namespace oneseek::server::commands
