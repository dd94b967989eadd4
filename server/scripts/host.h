#pragma once

#include <chrono>

#include "server/commands/reply.h"
#include "server/commands/words.h"

namespace oneseek::server::scripts {

using commands::Reply;
using commands::Words;

/// What one run may use. Past either, it is stopped with `limit_exceeded`.
struct Allowance {
  std::chrono::milliseconds time;
  size_t memory_bytes;
};

/// The numbers are those of `redis.LOG_DEBUG` and the rest.
enum class LogLevel { debug, verbose, notice, warning };

/// All that a running script can reach. A failure stops the script, which cannot catch it. Nothing
/// may throw, because Lua would take an exception for an error of the script's own.
class Host {
 public:
  virtual ~Host() = default;

  [[nodiscard]] virtual Allowance allowance() const noexcept = 0;
  /// Asked again and again of a script that takes its time.
  [[nodiscard]] virtual Result<> may_go_on() const noexcept = 0;
  /// Runs a command. Unless this fails, `reply` gets one value, which may be an error.
  [[nodiscard]] virtual Result<> run(Words words, Reply& reply) noexcept = 0;
  [[nodiscard]] virtual bool has_command(Words words) const noexcept = 0;
  virtual void log(LogLevel level, std::string_view text) noexcept = 0;
};

}  // namespace oneseek::server::scripts
