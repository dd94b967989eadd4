#include "server/redis/reply.h"

#include <algorithm>

namespace oneseek::server::redis {
namespace {

constexpr std::string_view kPlainPrefix = "-ERR ";

/// Never OOM, BUSY or LOADING: on those, twemproxy drops a connection that other clients share.
std::string error_text(const Error& error) {
  switch (error.code) {
    case ErrorCode::not_an_integer:
      return "-ERR value is not an integer or out of range";
    case ErrorCode::overflow:
      return "-ERR increment or decrement would overflow";
    case ErrorCode::read_only:
      return "-READONLY You can't write against a read only replica.";
    case ErrorCode::unauthenticated:
      return "-NOAUTH " + error.message;
    case ErrorCode::disk_full:
      return "-MISCONF " + error.message;
    case ErrorCode::invalid_argument:
    case ErrorCode::unavailable:
      if (error.message.starts_with('-')) return error.message;
      [[fallthrough]];
    default:
      return std::string(kPlainPrefix) + error.message;
  }
}

}  // namespace

void Reply::status(std::string_view text) {
  out_.append("+");
  out_.append(text);
  out_.append("\r\n");
}

void Reply::error(const Error& error) {
  out_.append(encode_error(error));
}

void Reply::verbatim(std::string_view text) {
  const std::string_view format = resp3() ? "txt:" : "";
  header(resp3() ? '=' : '$', format.size() + text.size());
  out_.append(format);
  out_.append(text);
  out_.append("\r\n");
}

void Reply::array_since(size_t position, size_t elements) {
  const size_t header_position = out_.unfinished_bytes();
  array(elements);
  if (overflowed()) return;
  char* const end = out_.reserve(0);
  char* const start = end - out_.unfinished_bytes();
  std::rotate(start + position, start + header_position, end);
}

Error prefixed_error(std::string_view prefix, std::string_view text) {
  return {ErrorCode::invalid_argument, "-" + std::string(prefix) + " " + std::string(text)};
}

std::string encode_error(const Error& error) {
  std::string line = error_text(error);
  std::ranges::replace_if(line, [](char byte) { return byte == '\r' || byte == '\n'; }, ' ');
  return line + "\r\n";
}

Error transaction_aborted(const Error& cause) {
  const std::string text = error_text(cause);
  return {ErrorCode::unavailable,
          "-EXECABORT Transaction discarded because of: " +
              text.substr(text.starts_with(kPlainPrefix) ? kPlainPrefix.size() : 1)};
}

}  // namespace oneseek::server::redis
