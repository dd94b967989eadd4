#pragma once

#include <array>
#include <vector>

#include "server/scripts/meter.h"
#include "server/scripts/recorded_reply.h"

namespace oneseek::server::scripts {

/// What the libraries keep outside Lua for the script that is running. A state has one for all its
/// runs, so that a run need not allocate.
struct Run : Meter {
  [[nodiscard]] static Run& of(lua_State* lua) { return static_cast<Run&>(Meter::of(lua)); }

  /// Starts the Meter, and forgets what the last script has set.
  void begin(Host& its_host) {
    start(its_host);
    ++number;
    command_reply.switch_to(commands::Dialect::basic);
    random_state.reset();
  }

  uint64_t number = 0;
  std::optional<uint64_t> random_state;  ///< Of `math.random`. Nothing until it is seeded.

  std::vector<std::string_view> command_words;
  std::vector<std::array<char, 32>> number_texts;  ///< For the words that were numbers.
  RecordedReply command_reply;                     ///< Its dialect is that of `redis.setresp`.
};

}  // namespace oneseek::server::scripts
