#include "server/commands/blocking.h"

#include <cmath>

#include "server/commands/floats.h"

namespace oneseek::server::commands {
namespace {

Result<std::chrono::milliseconds> checked_timeout(int64_t timeout_ms) {
  if (timeout_ms < 0) return refuse("timeout is negative");
  return std::chrono::milliseconds(timeout_ms);
}

}  // namespace

Result<> block(Call& call, Wait wait) {
  // The steady clock could not count to a later deadline.
  constexpr std::chrono::years kLongestTimeout{100};
  call.reply.null_array();
  if (!may_block(call)) return {};
  if (wait.keys.size() > kMaxAwaitedKeys) {
    return fail(ErrorCode::limit_exceeded,
                "a command may wait for at most " + std::to_string(kMaxAwaitedKeys) + " keys");
  }
  BlockingRun& run = *call.client.blocking;
  run.wish = {{wait.keys.begin(), wait.keys.end()}, std::move(wait.rivalry)};
  if (run.has_blocked) return {};
  run.notes = std::move(wait.notes);
  if (wait.timeout.count() > 0 && wait.timeout < std::chrono::milliseconds(kLongestTimeout))
    run.deadline = std::chrono::steady_clock::now() + wait.timeout;
  return {};
}

Result<std::chrono::milliseconds> timeout_in_seconds(std::string_view word) {
  const Result<long double> seconds = float_argument(word);
  if (!seconds) return refuse("timeout is not a float or out of range");
  const long double timeout_ms = std::ceil(*seconds * 1000);
  // Redis 7.0 takes what does not fit an integer for negative.
  return checked_timeout(std::abs(timeout_ms) < 0x1p63L ? static_cast<int64_t>(timeout_ms) : -1);
}

Result<std::chrono::milliseconds> timeout_in_milliseconds(std::string_view word) {
  const std::optional<int64_t> timeout_ms = storage::parse_integer(word);
  if (!timeout_ms) return refuse("timeout is not an integer or out of range");
  return checked_timeout(*timeout_ms);
}

}  // namespace oneseek::server::commands
