#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace oneseek::cli {

// What people type who know redis-cli, or who mistype.

[[nodiscard]] std::string lower_case(std::string_view word);

/// Our name for an option of redis-cli that stands before the command, or else the word itself.
/// `next` is the word after it. -h is a host only if that is no command or option.
[[nodiscard]] std::string our_option_for(const std::string& word, std::string_view next);

/// The one of `names` that `typed` is most likely a slip for.
[[nodiscard]] std::optional<std::string> likely_meant(std::string_view typed,
                                                      std::span<const std::string> names);

/// The message for words that start with no command's name. `second` may be empty.
[[nodiscard]] std::string no_such_command(const std::string& first, const std::string& second);

}  // namespace oneseek::cli
