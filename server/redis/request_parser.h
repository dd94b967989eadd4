#pragma once

#include <cstddef>
#include <cstdint>
#include <forward_list>
#include <string>
#include <string_view>
#include <vector>

namespace oneseek::server::redis {

inline constexpr size_t kMaxInlineBytes = size_t{64} << 10;

struct RequestLimits {
  size_t words;
  size_t word_bytes;
  size_t request_bytes;
};

/// Splits a connection's input into requests: RESP arrays of bulk strings, and inline commands.
/// However the input is cut into pieces, the work is linear in its length.
class RequestParser {
 public:
  enum class Status { complete, incomplete, malformed };

  /// Takes one request off the front of `input` and appends its words, of which an empty request
  /// has none. Unless it is complete, neither changes. After `incomplete` the next input must start
  /// with the same bytes, though they may have moved.
  [[nodiscard]] Status parse(std::string_view& input, const RequestLimits& limits,
                             std::vector<std::string_view>& words);

  /// Forgets an incomplete request, for when the next input starts elsewhere.
  void restart() { unfinished_ = {}; }

  /// Words point into the input, or into copies of inline commands, which this drops.
  void release_words() { inline_lines_.clear(); }

  /// Why the input was malformed. It may hold a byte that the client chose.
  [[nodiscard]] const std::string& error() const { return error_; }

 private:
  /// How far into an array the input is known to be good.
  struct Progress {
    size_t bytes = 0;
    size_t words_left = 0;
  };

  Status walk_array(std::string_view input, const RequestLimits& limits, Progress& progress,
                    std::vector<std::string_view>* words);
  Status parse_inline(std::string_view& input, const RequestLimits& limits,
                      std::vector<std::string_view>& words);
  Status malformed(std::string error);
  Status past_limit(std::string_view what, size_t limit, std::string_view unit);

  Progress unfinished_;
  std::forward_list<std::string> inline_lines_;
  std::string error_;
};

}  // namespace oneseek::server::redis
