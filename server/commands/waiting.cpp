#include "server/commands/waiting.h"

#include "server/commands/dispatch.h"

namespace oneseek::server::commands {
namespace {

/// True if the wait is over, in which case the request has its reply.
bool end_if_over(ClientState& client, const Command* command) {
  const Block block = client.record.block;
  BlockingRun& run = *client.blocking;
  if (block == Block::to_fail) {
    reply_with_error(client, command,
                     prefixed_error("UNBLOCKED", "client unblocked via CLIENT UNBLOCK"));
    return true;
  }
  const bool late = run.deadline && std::chrono::steady_clock::now() >= *run.deadline;
  if (!late && block != Block::to_time_out) return false;
  run.is_last_try = run.alarm != nullptr;
  if (run.is_last_try) return false;
  client.encoder.start(client.session.replies());
  client.encoder.null_array();
  client.encoder.finish(command, run.ticket, false);
  end_blocking(client);
  return true;
}

}  // namespace

bool run_blocking(ClientState& client, const Request& request,
                  bool (*start)(ClientState&, const Request&)) {
  const bool back_from_worker = std::exchange(client.blocking_on_worker, false);
  if (back_from_worker && (!client.blocking || client.record.gone)) {
    end_blocking(client);
    return true;
  }
  if (!client.blocking) client.blocking = std::make_unique<BlockingRun>();
  if (client.blocking->has_blocked && end_if_over(client, request.command)) return true;
  // On a snapshot nothing changes, so one try is enough.
  bool tried = client.blocking->has_blocked && client.lines == nullptr && !client.blocking->alarm;
  // Only a try within a transaction can join a line, and a command that only reads starts without.
  const auto lacks_line = [&] {
    return client.lines != nullptr && !client.waiter.in_line() && !client.blocking->alarm;
  };
  for (; !tried || lacks_line(); tried = true) {
    client.blocking->wish.reset();
    if (!start(client, request)) return false;
    if (!client.blocking) return true;
    if (!client.blocking->wish) {
      client.blocking_on_worker = true;
      return false;
    }
  }
  client.session.park(client.blocking->deadline);
  return false;
}

bool conclude_try(ClientState& client, bool succeeded, bool in_transaction) {
  BlockingRun& run = *client.blocking;
  if (!succeeded || !run.wish) {
    end_blocking(client);
    return false;
  }
  if (in_transaction)
    client.lines->wait(client.waiter, client.database, run.wish->keys, run.wish->rivalry);
  if (!std::exchange(run.has_blocked, true)) client.record.block = Block::waiting;
  return true;
}

void end_blocking(ClientState& client) {
  client.waiter.leave();
  if (!client.blocking) return;
  client.blocking.reset();
  client.record.block = Block::none;
}

bool park_unless_admitted(ClientState& client, const Request& request) {
  using Standing = storage::WaitingLines::Standing;
  std::vector<std::string_view> keys;
  const auto append_keys = [&](const Request& each) {
    each.command->for_each_key(each.words, [&](std::string_view key) { keys.push_back(key); });
  };
  append_keys(request);
  if ((request.command->flags & kRunsQueue) != 0)
    std::ranges::for_each(client.queue.requests(), append_keys);
  if (client.lines->admit(client.waiter, client.database, keys,
                          client.blocking ? Standing::in_line : Standing::aside)) {
    return false;
  }
  client.session.park(client.blocking ? client.blocking->deadline : std::nullopt);
  return true;
}

}  // namespace oneseek::server::commands
