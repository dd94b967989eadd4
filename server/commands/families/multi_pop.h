#pragma once

#include "server/commands/blocking.h"

namespace oneseek::server::commands {

/// The arguments of LMPOP, ZMPOP and their blocking forms.
template <typename End>
struct MultiPop {
  /// `end_argument` reads the word after the keys.
  [[nodiscard]] static Result<MultiPop> parse(const Call& call,
                                              Result<End> (*end_argument)(std::string_view)) {
    const bool blocks = (call.command->flags & kBlocking) != 0;
    const Words words = call.words.subspan(blocks ? 2 : 1);
    const uint64_t keys = count_argument(words[0]).value_or(0);
    if (keys == 0) return refuse("numkeys should be greater than 0");
    if (keys >= words.size() - 1) return syntax_error();
    const Result<End> end = end_argument(words[1 + keys]);
    ONESEEK_TRY(end);
    MultiPop pop{words.subspan(1, keys), *end};
    if (const Words options = words.subspan(2 + keys); !options.empty()) {
      if (options.size() < 2 || !spells(options[0], "count")) return syntax_error();
      pop.count = count_argument(options[1]).value_or(0);
      if (pop.count == 0) return refuse("count should be greater than 0");
      if (options.size() > 2) return syntax_error();
    }
    if (blocks)
      ONESEEK_TRY(timeout_in_seconds(call.words[1]).map([&](auto given) { pop.timeout = given; }));
    return pop;
  }

  Words keys;
  End end;
  uint64_t count = 1;
  std::chrono::milliseconds timeout{0};
};

}  // namespace oneseek::server::commands
