#pragma once

// How a command waits for a key. Give its row kBlocking. When it finds nothing to answer with, it
// ends with
//
//     return block(call, {.keys = keys, .timeout = *timeout, .rivalry = "list"});
//
// That replies with a null array, which stands within MULTI or a script. Anywhere else the reply is
// withdrawn, and the client waits with no thread and no transaction. After each write to one of the
// keys, a deletion included, the command runs again from its start with the same words. It then
// replies, fails, or calls `block` again, and keeps its place in line and its deadline. A timeout
// gives a null array.
//
// - `is_retry` tells a later try from the first. On a later one, a pop should pass over a key of
//   the wrong type (`passes_over`), and a group reader should report that its key or group has
//   gone.
// - What must stay as it was at the first try, such as the ID behind `$`, goes into `notes`. Later
//   tries read it with `first_notes`.
// - The first try may write before it blocks. A later try that blocks must not write, or two
//   waiters would wake each other for ever.
// - Waiters try in order of arrival, and before any later command that names their keys. All of
//   them try, apart from the rivals of one that has failed.
// - A command without kWrite may get its second try at once, with no write in between.
// - A command that waits for something other than a key sets the `alarm` of its BlockingRun, and
//   gives no keys. It tries again at each ring. At its timeout it has a last try, and must reply.

#include <chrono>

#include "server/commands/call.h"

namespace oneseek::server::commands {

struct Wait {
  Words keys;                         ///< Some of the call's words.
  std::chrono::milliseconds timeout;  ///< Zero is for ever.
  /// If one waiter finds nothing in a key, neither would any other of the same rivalry: "list",
  /// "zset", or "group " and a group's name. Empty for a reader that takes nothing from others.
  std::string rivalry;
  std::vector<std::string> notes;  ///< Those of the first try are kept.
};

/// Return what it returns, having written no reply.
[[nodiscard]] Result<> block(Call& call, Wait wait);

/// False within MULTI or a script.
[[nodiscard]] inline bool may_block(const Call& call) {
  return call.client.blocking != nullptr;
}

[[nodiscard]] inline bool is_retry(const Call& call) {
  return may_block(call) && call.client.blocking->has_blocked;
}

/// Only if `is_retry`.
[[nodiscard]] inline std::span<const std::string> first_notes(const Call& call) {
  return call.client.blocking->notes;
}

/// A timeout in seconds, which may have a fraction, as the pops take it.
[[nodiscard]] Result<std::chrono::milliseconds> timeout_in_seconds(std::string_view word);
/// A timeout in whole milliseconds, as BLOCK takes it.
[[nodiscard]] Result<std::chrono::milliseconds> timeout_in_milliseconds(std::string_view word);

/// Whether a pop should pass over a key that has turned to another type while it waited.
[[nodiscard]] inline bool passes_over(const Call& call, const Error& error) {
  return error.code == ErrorCode::wrong_type && is_retry(call);
}

}  // namespace oneseek::server::commands
