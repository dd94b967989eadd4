#include "server/network/opening.h"

#include "server/network/stream.h"

namespace oneseek::server {

Opening classify_opening(std::string_view input) {
  if (input.empty()) return Opening::undecided;
  if (input[0] == kTlsHandshakeByte) return Opening::tls;
  if (input[0] < 'A' || input[0] > 'Z') return Opening::ordinary;
  const size_t line_end = input.find('\n');
  if (line_end == std::string_view::npos) return Opening::undecided;

  // METHOD TARGET HTTP/1.1, where the target is a path, a URL, a host and port, or a star.
  const std::string_view line = input.substr(0, line_end);
  const size_t method_end = line.find(' ');
  const size_t target_end = line.rfind(" HTTP/");
  if (target_end == std::string_view::npos || target_end == method_end) return Opening::ordinary;
  const std::string_view target = line.substr(method_end + 1, target_end - method_end - 1);
  const bool is_http = target.starts_with('/') || target == "*" || line.starts_with("CONNECT ") ||
                       target.starts_with("http://") || target.starts_with("https://");
  return is_http ? Opening::http : Opening::ordinary;
}

}  // namespace oneseek::server
