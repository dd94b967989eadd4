#include "server/commands/dispatch.h"
#include "server/commands/families/families.h"
#include "server/commands/monitor.h"

namespace oneseek::server::commands {
namespace {

/// About what the engine keeps for a watched key, besides its bytes.
constexpr size_t kWatchOverheadBytes = 96;

Result<> watch_key(Call& call, std::string_view key) {
  const size_t size_bytes = key.size() + kWatchOverheadBytes;
  ONESEEK_TRY(call.client.make_room(size_bytes));
  ONESEEK_TRY(call.transaction->watch(call.client.watch, key));
  call.client.watched_bytes += size_bytes;
  return {};
}

Result<> multi(Call& call) {
  if (call.client.multi != ClientState::Multi::off) return refuse("MULTI calls can not be nested");
  call.client.multi = ClientState::Multi::queueing;
  call.client.record.queued_commands = 0;
  call.reply.ok();
  return {};
}

Result<> run_queue(Call& call) {
  const std::span<const Request> requests = call.client.queue.requests();
  call.reply.array(requests.size());
  for (const Request& request : requests) {
    ONESEEK_TRY(call.demand().check());
    show_monitors(call.client, request, Origin::client);
    const Result<> outcome = run_within(call.client, call, request, call.reply);
    if (!outcome) return fail(transaction_aborted(outcome.error()));
  }
  return {};
}

/// The dispatcher has provided the access that the queued commands need, and ends the transaction.
Result<> exec(Call& call) {
  ClientState& client = call.client;
  if (client.multi == ClientState::Multi::off) return refuse("EXEC without MULTI");
  if (client.multi == ClientState::Multi::spoiled) {
    return fail(prefixed_error("EXECABORT", "Transaction discarded because of previous errors."));
  }
  if (client.watch_failed) {
    return fail(transaction_aborted({ErrorCode::invalid_argument, "a WATCH failed"}));
  }
  if (client.watch && call.transaction->changed(*client.watch)) {
    call.reply.null_array();
    return {};
  }
  const storage::Database selected = client.database;
  Result<> outcome = run_queue(call);
  if (!outcome) client.database = selected;
  return outcome;
}

Result<> discard(Call& call) {
  if (call.client.multi == ClientState::Multi::off) return refuse("DISCARD without MULTI");
  call.client.end_transaction();
  call.reply.ok();
  return {};
}

Result<> watch(Call& call) {
  ClientState& client = call.client;
  if (client.multi != ClientState::Multi::off) return refuse("WATCH inside MULTI is not allowed");
  call.reply.ok();
  if (call.transaction == nullptr) return {};
  for (const std::string_view key : call.words.subspan(1)) {
    if (Result<> watched = watch_key(call, key); !watched) {
      client.watch_failed = true;
      return watched;
    }
  }
  return {};
}

Result<> unwatch(Call& call) {
  // A watch cannot be dropped while the engine is held. EXEC unwatches anyway, once it has let go.
  if (call.client.multi == ClientState::Multi::off && call.transaction == nullptr)
    call.client.unwatch();
  call.reply.ok();
  return {};
}

}  // namespace

Family transaction_commands() {
  // clang-format off
  static constexpr Command kRows[] = {
      {"multi",    1, kUnqueued,              kNoKeys,  multi},
      {"exec",     1, kUnqueued | kRunsQueue, kNoKeys,  exec},
      {"discard",  1, kUnqueued,              kNoKeys,  discard},
      {"watch",   -2, kUnqueued | kWatch,     kAllKeys, watch},
      {"unwatch",  1, kNoScript,              kNoKeys,  unwatch},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
