#pragma once

#include <string_view>

namespace oneseek::storage {

/// Whether all of `text` matches `pattern`, byte by byte, by the rules of Redis's KEYS: `*`, `?`,
/// `[abc]`, `[^abc]`, `[a-c]`, and `\` before a byte that stands for itself. Every pattern is
/// valid. The time is at most proportional to the product of the two lengths.
[[nodiscard]] bool glob_matches(std::string_view pattern, std::string_view text);

}  // namespace oneseek::storage
