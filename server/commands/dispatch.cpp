#include "server/commands/dispatch.h"

#include <array>

#include "server/commands/monitor.h"
#include "server/commands/pushes.h"
#include "server/commands/waiting.h"

namespace oneseek::server::commands {
namespace {

using Multi = ClientState::Multi;

/// A request or transaction with more words than this would hold a network thread for too long.
constexpr size_t kMaxWordsInPlace = 16 << 10;

bool is_exec(const Command* command) {
  return command != nullptr && (command->flags & kRunsQueue) != 0;
}

/// What a request needs: for an EXEC, all that its queue does.
Flags needs_of(const ClientState& client, const Request& request) {
  Flags flags = request.command->flags;
  size_t words = request.words.size();
  if (is_exec(request.command) && client.multi == Multi::queueing) {
    flags = client.queue.flags() | (client.watch ? Flags{kWatch} : 0);
    words = client.queue.words();
  }
  // Only a transaction keeps writes from slipping between a try and the wait that follows it.
  if (client.blocking && !client.blocking->alarm &&
      (client.blocking->has_blocked || client.waiter.in_line())) {
    flags |= kWatch;
  }
  // The exceptions use the Session, which a worker may not.
  if (words > kMaxWordsInPlace && (flags & (kUnqueued | kBeforeAuth)) == 0) flags |= kLengthy;
  return flags;
}

bool needs_transaction(const ClientState& client, Flags needs) {
  if ((needs & (kWrite | kWatch)) != 0) return client.engine != nullptr;
  return (needs & kMayWrite) != 0 && client.may_write();
}

/// Where a request stands when it is checked.
struct Standing {
  bool authenticated;
  Flags barred;  ///< The flags of commands that the open transaction cannot hold.
  bool writable;
  bool subscribed = false;
};

Standing standing_of(const ClientState& client) {
  return {.authenticated = client.session.authenticated(),
          .barred = client.multi == Multi::off ? 0 : Flags{kNoMulti},
          .writable = client.may_write(),
          .subscribed = client.in_subscriber_mode()};
}

Standing standing_within(const Access& access) {
  return {.authenticated = true,
          .barred = kNoMulti | kUnqueued | (access.status == nullptr ? Flags{kStats} : 0),
          .writable = access.transaction != nullptr && access.transaction->check_writable()};
}

/// Everything that Redis checks before it runs or queues a command, in its order.
Result<> admit(const Request& request, Standing standing) {
  const auto& [command, words] = request;
  if (!command->accepts(words.size())) return wrong_arity(command->name);
  if (!standing.authenticated && (command->flags & kBeforeAuth) == 0) {
    return fail(ErrorCode::unauthenticated, "Authentication required.");
  }
  if ((command->flags & standing.barred) != 0) {
    return refuse("Command not allowed inside a transaction");
  }
  if ((command->flags & kWrite) != 0 && !standing.writable) return fail(ErrorCode::read_only, {});
  if (standing.subscribed && (command->flags & kWhileSubscribed) == 0) {
    return refuse("Can't execute '" + std::string(command->name) +
                  "': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are allowed in "
                  "this context");
  }
  size_t longest_key = 0;
  command->for_each_key(
      words, [&](std::string_view key) { longest_key = std::max(longest_key, key.size()); });
  if (longest_key > storage::kMaxKeyBytes) {
    return fail(
        ErrorCode::limit_exceeded,
        "the key is over the limit of " + std::to_string(storage::kMaxKeyBytes >> 10) + " KiB");
  }
  return {};
}

Result<> keep_copy(ClientState& client, const Request& request) {
  ONESEEK_TRY(client.make_room(CommandQueue::cost_of(request.words)));
  client.queue.push(request);
  return {};
}

void enqueue(ClientState& client, const Request& request) {
  if (client.multi == Multi::queueing) {
    const Result<> kept = keep_copy(client, request);
    if (!kept) return turn_away(client, request.command, kept.error());
    ++client.record.queued_commands;
  }
  client.encoder.start(client.session.replies());
  client.encoder.status("QUEUED");
  client.encoder.finish(request.command, 0, false);
}

void log_as_slow(ClientState& client, const Request& request, bool failed,
                 std::chrono::nanoseconds time) {
  if (is_exec(request.command)) return;  // Its commands are logged one by one.
  // A setting that is refused may be one of Redis's passwords.
  const bool secret = (request.command->flags & kBeforeAuth) != 0 ||
                      (failed && request.command->container() == "config");
  const std::array<std::string_view, 2> redacted{request.words[0], "(redacted)"};
  client.services.slow_log.add(secret && request.words.size() > 1 ? Words(redacted) : request.words,
                               time, client.record);
}

Result<> run_command(ClientState& client, const Access& access, const Request& request,
                     Reply& reply) {
  if (access.reader != nullptr) access.reader->select(client.database);
  if (access.transaction != nullptr)
    access.transaction->count_as_deleting((request.command->flags & kDrains) != 0);
  Call call{request, access, client, reply};
  const Instant began = std::chrono::steady_clock::now();
  Result<> outcome = request.command->run(call);
  // It will run again, and count then.
  if (!outcome && access.reader != nullptr && access.reader->interruption()) return outcome;
  const std::chrono::nanoseconds time = std::chrono::steady_clock::now() - began;
  client.services.activity.count_calls(id_of(request.command), 1, outcome ? 0 : 1, time);
  if (client.services.slow_log.wants(time)) log_as_slow(client, request, !outcome, time);
  return outcome;
}

/// The messages also wait for the writes of the client's earlier requests. Returns the ticket for
/// the reply, which must not claim a message that is dropped.
storage::Ticket send_messages(ClientState& client, storage::Ticket ticket, const Replies& replies) {
  const storage::Ticket latest = std::max(ticket, replies.newest_ticket());
  if (client.outbox.has_published()) ticket = latest;
  client.services.courier.send(client.outbox.take(), latest);
  return ticket;
}

/// If not, its reply need not wait for replicas, so that a server without them can be managed.
bool touches_data(const ClientState& client, const Command* command) {
  constexpr Flags kOfData = kRead | kWrite | kMayWrite;
  if (!is_exec(command)) return (command->flags & kOfData) != 0;
  return client.watch || (client.queue.flags() & kOfData) != 0;
}

/// Runs a request and finishes its reply. Its writes are committed only if it succeeds. False, with
/// no reply and no message sent, if its Reader has interrupted it.
bool perform(ClientState& client, const Request& request, const Access& access, Replies& replies) {
  Encoder& encoder = client.encoder;
  encoder.start(replies);
  // As in Redis, EXEC shows after its commands.
  const bool shown = client.blocking && client.blocking->has_blocked;
  if (!is_exec(request.command) && !shown) show_monitors(client, request, Origin::client);
  const storage::Database selected = client.database;
  Result<> outcome = run_command(client, access, request, encoder);
  if (!outcome && access.reader != nullptr && access.reader->interruption()) [[unlikely]] {
    client.outbox.clear();
    replies.rewind();
    return false;
  }
  // What a pop has taken would otherwise be lost with its reply.
  if (outcome && access.transaction != nullptr && encoder.overflowed()) [[unlikely]] {
    client.database = selected;
    outcome = fail(ErrorCode::limit_exceeded,
                   "the reply is over the limit of " + std::to_string(kMaxReplyBytes >> 20) +
                       " MiB, or does not fit --client-memory, so nothing was changed");
  }
  if (is_exec(request.command)) show_monitors(client, request, Origin::client);
  const bool blocks =
      client.blocking && conclude_try(client, outcome.has_value(), access.transaction != nullptr);
  storage::Ticket ticket = 0;
  // A refusal has written nothing, but may tell of the data, so it too waits for its ticket.
  if (outcome || is_refusal(outcome.error())) [[likely]] {
    if (access.transaction != nullptr) {
      ticket = access.transaction->commit();
    } else if (access.reader != nullptr) {
      ticket = access.reader->take_ticket();
    }
    const bool awaits_replicas =
        touches_data(client, request.command) || client.outbox.has_published();
    if (!client.outbox.empty()) ticket = send_messages(client, ticket, replies);
    if (!awaits_replicas) ticket = storage::only_here(ticket);
  }
  if (blocks) [[unlikely]] {
    client.blocking->ticket = ticket;
    replies.rewind();
    return true;
  }
  if (!outcome) [[unlikely]] {
    client.outbox.clear();
    encoder.start(replies);
    encoder.error(outcome.error());
  }
  encoder.finish(request.command, ticket, !outcome);
  return true;
}

void perform_on_worker(ClientState& client, const Request& request, Flags needs, Replies& replies) {
  // A client that has left still gets its writes, but a waiter takes nothing.
  if (client.record.gone && (client.blocking || !needs_transaction(client, needs))) return;
  // Gathered first, because the engine cannot be asked from inside one of its transactions.
  Status status;
  if ((needs & kStats) != 0) {
    status = {client.services.data.stats(),
              client.engine == nullptr || client.engine->health().has_value()};
  }
  const Status* const gathered = (needs & kStats) != 0 ? &status : nullptr;
  if (needs_transaction(client, needs)) {
    storage::Transaction transaction = client.engine->begin_lengthy();
    if (perform(client, request, {&transaction, &transaction, gathered, true}, replies)) return;
  } else {
    storage::Reader reader = client.services.data.read();
    if (perform(client, request, {&reader, nullptr, gathered, true}, replies)) return;
  }
  storage::invariant(gathered == nullptr, "only a script that wants the Status gives up here");
  perform_on_worker(client, request, needs | kStats, replies);
}

void offload(ClientState& client, const Request& request, Flags needs) {
  const Command* const command = request.command;
  if (is_exec(command)) {
    const auto job = [&client, command, needs, room = client.lend_room(0)](Replies& replies) {
      perform_on_worker(client, {command, {}}, needs, replies);
      client.end_transaction();
    };
    return client.session.offload(job, Session::JobLength::lengthy);
  }
  const Result<> kept = keep_copy(client, request);
  if (!kept) return reply_with_error(client, command, kept.error());
  const auto job = [&client, needs,
                    room = client.lend_room(client.watched_bytes)](Replies& replies) {
    perform_on_worker(client, client.queue.requests().front(), needs, replies);
    client.queue = {};
  };
  client.session.offload(
      job, (needs & kLengthy) != 0 ? Session::JobLength::lengthy : Session::JobLength::brief);
}

storage::Reader& reader_in(ClientState& client, storage::Database database) {
  storage::Reader& reader = client.session.reader();
  reader.select(database);
  return reader;
}

/// Appends the keys that the queue reads, and returns their database. If the queue selects others
/// on its way, these are the keys of the first stretch that is not cached, or else of the last.
storage::Database append_queued_keys(ClientState& client, std::vector<std::string_view>& keys) {
  storage::Database database = client.database;
  for (const Request& queued : client.queue.requests()) {
    queued.append_keys_read(keys);
    if (queued.command->name != "select") continue;
    const auto next = database_argument(queued.words[1], client.services.config.databases);
    if (!next || *next == database) continue;
    if (!keys.empty() && !reader_in(client, database).cached(keys)) break;
    keys.clear();
    database = *next;
  }
  return database;
}

/// False if the request would wait for the disk, in which case its keys are being loaded.
bool keys_are_cached(ClientState& client, const Request& request) {
  thread_local std::vector<std::string_view> keys;
  keys.clear();
  request.append_keys_read(keys);
  const storage::Database database =
      is_exec(request.command) ? append_queued_keys(client, keys) : client.database.load();
  const bool cached =
      keys.empty() || client.session.ready_to_read(reader_in(client, database), keys);
  if (keys.capacity() > kMaxWordsInPlace) keys = std::vector<std::string_view>();
  return cached;
}

/// Tries a request on the network thread. If it must wait for the disk or take long, it is undone,
/// and this says which. A command has itself moved to a worker by `spend` of more than is left.
std::optional<storage::Reader::Interruption> attempt(ClientState& client, const Request& request,
                                                     Flags needs, const Access& access) {
  storage::Reader* const reader = access.reader;
  // Those use the Session, which a worker may not.
  if (reader != nullptr && (needs & (kUnqueued | kBeforeAuth)) == 0)
    reader->hurry(kMaxPagesInPlace);
  const bool done = perform(client, request, access, client.session.replies());
  if (reader == nullptr) return std::nullopt;
  auto interruption = done ? std::nullopt : reader->interruption();
  reader->hurry(std::nullopt);
  return interruption;
}

/// Returns as `dispatch` does.
bool start_again(ClientState& client, const Request& request, Flags needs,
                 const storage::Reader::Interruption& interruption) {
  if (interruption.cold_page && ++client.cold_pages <= kMaxColdPagesInPlace) {
    ++client.services.cold_batches;
    client.session.await_disk(
        [reader = client.services.data.read(), interruption] { reader.load(interruption); });
    return false;
  }
  client.cold_pages = 0;
  offload(client, request, needs | kLengthy);
  return true;
}

bool perform_in_place(ClientState& client, const Request& request, Flags needs) {
  Session& session = client.session;
  const bool transacts = needs_transaction(client, needs);
  if (transacts && !session.ready_to_write()) return false;
  if (!keys_are_cached(client, request)) return false;
  std::optional<storage::Reader::Interruption> interruption;
  if (!transacts) {
    const bool reads = (needs & (kRead | kMayWrite)) != 0;
    interruption = attempt(client, request, needs, {reads ? &session.reader() : nullptr});
  } else if (Result<storage::Transaction> transaction = session.begin()) {
    // The write before this one may have woken a waiter just now.
    if (must_wait(client, request)) return false;
    interruption = attempt(client, request, needs, {&*transaction, &*transaction});
  } else {
    reply_with_error(client, request.command, transaction.error());
  }
  if (interruption) [[unlikely]]
    return start_again(client, request, needs, *interruption);
  client.cold_pages = 0;
  if (is_exec(request.command) && client.multi != Multi::off) client.end_transaction();
  client.return_room();
  return true;
}

/// A reader does not queue behind woken waiters while a lengthy transaction holds those up.
bool reads_past_waiters(const ClientState& client, const Request& request) {
  return client.lines != nullptr && client.lines->any_due() && !client.blocking &&
         !client.waiter.in_line() && !needs_transaction(client, needs_of(client, request)) &&
         client.engine->backpressure().blocked;
}

/// Runs a request here or on a worker. Returns as `dispatch` does.
bool start_request(ClientState& client, const Request& request) {
  if (!reads_past_waiters(client, request) && must_wait(client, request)) return false;
  const Flags needs = needs_of(client, request);
  if ((needs & (kBrief | kLengthy)) == 0) return perform_in_place(client, request, needs);
  offload(client, request, needs);
  return true;
}

}  // namespace

bool dispatch(ClientState& client, Words words) {
  // What the client's last request has published to it comes before this one's reply.
  if (client.subscriber && !write_pushes(client)) return false;
  const Result<const Command*> command = command_for(words);
  if (!command) {
    turn_away(client, nullptr, command.error());
    return true;
  }
  const Request request{*command, words};
  if (const Result<> admitted = admit(request, standing_of(client)); !admitted) {
    turn_away(client, request.command, admitted.error());
  } else if (client.multi != Multi::off && (request.command->flags & kUnqueued) == 0) {
    enqueue(client, request);
  } else if ((request.command->flags & kBlocking) != 0) {
    return run_blocking(client, request, start_request);
  } else {
    return start_request(client, request);
  }
  return true;
}

Result<> run_within(ClientState& client, const Access& access, Words words, Reply& reply) {
  const Result<const Command*> command = command_for(words);
  const Result<> admitted =
      command ? admit({*command, words}, standing_within(access)) : fail(command.error());
  if (admitted) {
    show_monitors(client, {*command, words}, Origin::script);
    return run_within(client, access, Request{*command, words}, reply);
  }
  if (command) client.services.activity.count_rejection(id_of(*command));
  reply.error(admitted.error());
  return {};
}

Result<> run_within(ClientState& client, const Access& access, const Request& request,
                    Reply& reply) {
  const size_t start = reply.position();
  Result<> outcome = run_command(client, access, request, reply);
  if (outcome) return {};
  reply.rewind(start);
  // The command may be half done, and only the whole transaction can be undone.
  if (!is_refusal(outcome.error())) return outcome;
  reply.error(outcome.error());
  return {};
}

void turn_away(ClientState& client, const Command* command, const Error& error) {
  if (command != nullptr) client.services.activity.count_rejection(id_of(command));
  if (is_exec(command)) {
    client.end_transaction();
  } else if (client.multi != Multi::off) {
    client.multi = Multi::spoiled;
    client.queue = {};
    client.record.queued_commands = 0;
  } else if (command != nullptr && (command->flags & kWatch) != 0 &&
             error.code == ErrorCode::limit_exceeded) {
    client.watch_failed = true;
  }
  client.return_room();
  reply_with_error(client, command, is_exec(command) ? transaction_aborted(error) : error);
}

void reply_with_error(ClientState& client, const Command* command, const Error& error) {
  end_blocking(client);
  client.encoder.start(client.session.replies());
  client.encoder.error(error);
  client.encoder.finish(command, 0, true);
}

}  // namespace oneseek::server::commands
