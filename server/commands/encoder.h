#pragma once

#include "server/commands/command_table.h"
#include "server/commands/reply.h"
#include "server/session/replies.h"

namespace oneseek::server::commands {

/// The Reply of one connection, which its protocol supplies. It serves one command after another,
/// on whichever thread runs that command.
class Encoder : public Reply {
 public:
  using Reply::Reply;

  /// Begins a reply at the end of `replies`. An unfinished one is dropped, with its overflow.
  virtual void start(Replies& replies) = 0;
  /// Ends it, as `Replies::finish` does. `command` is null if the request named none.
  virtual void finish(const Command* command, storage::Ticket ticket, bool is_error) = 0;
  /// Comes before `Replies::finish_push`, for what was begun with `start` and answers no request.
  virtual void end_push() {}
};

}  // namespace oneseek::server::commands
