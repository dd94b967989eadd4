#pragma once

#include <string>
#include <string_view>

#include "oneseek/result.h"

namespace oneseek::server::commands {

/// Turns a command down, in the words that follow "ERR".
[[nodiscard]] inline tl::unexpected<Error> refuse(std::string text) {
  return fail(ErrorCode::invalid_argument, std::move(text));
}

/// Whether a command failed before it wrote anything, for a reason that lies in its words or in the
/// values of its keys. A script's own error counts too, and keeps what the script wrote. After any
/// other failure the transaction must be undone.
[[nodiscard]] inline bool is_refusal(const Error& error) {
  return error.code == ErrorCode::invalid_argument || error.code == ErrorCode::not_an_integer ||
         error.code == ErrorCode::overflow || error.code == ErrorCode::wrong_type;
}

[[nodiscard]] inline tl::unexpected<Error> syntax_error() {
  return refuse("syntax error");
}

[[nodiscard]] inline tl::unexpected<Error> wrong_arity(std::string_view command) {
  return refuse("wrong number of arguments for '" + std::string(command) + "' command");
}

/// A refusal that Redis words with a prefix other than ERR, such as WRONGPASS. Only `error_text`
/// can read its message.
[[nodiscard]] Error prefixed_error(std::string_view prefix, std::string_view text);

/// The same for a whole line, with whatever prefix it has.
[[nodiscard]] Error worded_error(std::string_view line);

/// What EXEC answers when `cause` keeps the whole transaction from taking effect. Not a refusal.
[[nodiscard]] Error transaction_aborted(const Error& cause);

/// What a client is told, such as "ERR syntax error": one line, whatever the message holds, and in
/// Redis's words where Redis has the same error.
[[nodiscard]] std::string error_text(const Error& error);

}  // namespace oneseek::server::commands
