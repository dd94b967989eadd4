// Input: | the pattern's length 1 | pattern | text |

#include <algorithm>

#include "storage/base/glob.h"
#include "storage/system/invariant.h"
#include "tests/fuzz/targets.h"

namespace oneseek::fuzz {
namespace {

using storage::glob_matches;
using storage::invariant;

/// The length of the part that `pattern` starts with, which is not a star and matches one byte.
size_t glob_part_bytes(std::string_view pattern) {
  if (pattern[0] == '\\') return std::min<size_t>(2, pattern.size());
  if (pattern[0] != '[') return 1;
  size_t at = pattern.starts_with("[^") ? 2 : 1;
  while (at < pattern.size() && pattern[at] != ']') {
    const size_t left = pattern.size() - at;
    at += pattern[at] == '\\' && left >= 2 ? 2 : left >= 3 && pattern[at + 1] == '-' ? 3 : 1;
  }
  return std::min(at + 1, pattern.size());
}

/// Tries every way to share the text among the stars, where the real matcher takes a short cut.
bool matches_exhaustively(std::string_view pattern, std::string_view text) {
  std::vector<char> reached(text.size() + 1);
  reached[0] = 1;
  while (!pattern.empty()) {
    const std::string_view part = pattern.substr(0, glob_part_bytes(pattern));
    pattern.remove_prefix(part.size());
    if (part == "*") {
      for (size_t end = 1; end <= text.size(); ++end) {
        if (reached[end - 1] != 0) reached[end] = 1;
      }
      continue;
    }
    for (size_t end = text.size(); end > 0; --end) {
      reached[end] = reached[end - 1] != 0 && glob_matches(part, text.substr(end - 1, 1)) ? 1 : 0;
    }
    reached[0] = 0;
  }
  return reached.back() != 0;
}

void run_glob(std::string_view input) {
  const size_t pattern_bytes = take_choice(input);
  // A copy of its exact size, so that a sanitizer sees a read past the pattern's end.
  const std::vector<char> copy(input.data(), input.data() + std::min(pattern_bytes, input.size()));
  const std::string_view pattern(copy.data(), copy.size());
  const std::string_view text = input.substr(pattern.size(), 256);
  // As in Redis, a run of stars does not match the empty text.
  const bool exception = text.empty() && pattern.size() > 1;
  invariant(glob_matches(pattern, text) == (matches_exhaustively(pattern, text) && !exception),
            "the matcher agrees with an exhaustive search");

  std::string escaped;
  for (const char byte : text) escaped.append({'\\', byte});
  invariant(glob_matches(escaped, text), "an escaped text matches itself");
}

std::vector<std::string> glob_seeds() {
  return {"\6user:*user:17", "\11[^a-c]?\\*xy*", "\10*a*a*a*baaaaaaab", "\5[\\]a-]"};
}

}  // namespace

const Target kGlobTarget{"glob", glob_seeds, run_glob};

}  // namespace oneseek::fuzz
