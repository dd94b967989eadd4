#include "server/commands/errors.h"

#include <algorithm>

#include "storage/log/quorum.h"

namespace oneseek::server::commands {
namespace {

constexpr std::string_view kPlainPrefix = "ERR ";
/// Starts a message that brings its own prefix.
constexpr char kOwnPrefixMark = '\1';

/// Never OOM, BUSY or LOADING: on those, twemproxy drops a connection that other clients share.
std::string prefixed_message(const Error& error) {
  switch (error.code) {
    case ErrorCode::not_an_integer:
      return "ERR value is not an integer or out of range";
    case ErrorCode::overflow:
      return "ERR increment or decrement would overflow";
    case ErrorCode::wrong_type:
      return "WRONGTYPE Operation against a key holding the wrong kind of value";
    case ErrorCode::read_only:
      return "READONLY You can't write against a read only replica.";
    case ErrorCode::unauthenticated:
      return "NOAUTH " + error.message;
    case ErrorCode::disk_full:
      return "MISCONF " + error.message;
    default:
      if (error.message.starts_with(storage::kTooFewReplicas)) return "NOREPLICAS " + error.message;
      if (error.message.starts_with(kOwnPrefixMark)) return error.message.substr(1);
      return std::string(kPlainPrefix) + error.message;
  }
}

}  // namespace

Error prefixed_error(std::string_view prefix, std::string_view text) {
  return worded_error(std::string(prefix) + " " + std::string(text));
}

Error worded_error(std::string_view line) {
  return {ErrorCode::invalid_argument, kOwnPrefixMark + std::string(line)};
}

Error transaction_aborted(const Error& cause) {
  std::string text = error_text(cause);
  if (text.starts_with(kPlainPrefix)) text.erase(0, kPlainPrefix.size());
  return {ErrorCode::unavailable,
          prefixed_error("EXECABORT", "Transaction discarded because of: " + text).message};
}

std::string error_text(const Error& error) {
  std::string line = prefixed_message(error);
  std::ranges::replace_if(line, [](char byte) { return byte == '\r' || byte == '\n'; }, ' ');
  return line;
}

}  // namespace oneseek::server::commands
