#pragma once

#include <string_view>

namespace oneseek::server {

enum class Opening {
  undecided,  ///< A line of text has begun, and no protocol acts on half a line.
  ordinary,
  http,  ///< Any web page can make a browser send this to a local port, with commands in its body.
  tls,
};

/// Judges the first bytes that a connection to a data port sends.
[[nodiscard]] Opening classify_opening(std::string_view input);

}  // namespace oneseek::server
