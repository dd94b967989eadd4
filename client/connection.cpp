#include "client/connection.h"

#include <poll.h>

namespace oneseek::client {

void report_cut(const Cut& cut, const ReplySink& sink) {
  size_t end_bytes = 0;
  for_each_frame(cut.unanswered, [&](const proto::Frame& frame) {
    end_bytes += frame.size_bytes;
    if (!traits_of(frame).writes) {
      sink(fail(cut.cause));
    } else if (end_bytes <= cut.sent_bytes) {
      sink(fail(ErrorCode::outcome_unknown,
                cut.cause.message + "; the write may or may not have happened"));
    } else {
      // A server never runs part of a frame.
      const bool late = cut.cause.code == ErrorCode::timed_out;
      sink(fail(late ? ErrorCode::unavailable : cut.cause.code, cut.cause.message));
    }
  });
}

ReplySink keep_in(Result<proto::Response>& outcome) {
  return [&outcome](Result<proto::Response*> reply) {
    outcome = std::move(reply).map([](proto::Response* response) { return std::move(*response); });
  };
}

Result<std::unique_ptr<Connection>> Connection::open(const Address& address,
                                                     const ClientOptions& options,
                                                     const std::optional<TlsContext>& tls) {
  const std::string name = address.text();
  auto socket = Socket::connect(address, tls, deadline_after(options.connect_timeout));
  if (!socket) return fail(socket.error().code, name + ": " + socket.error().message);
  auto connection = std::make_unique<Connection>(std::move(*socket), name, options);

  // One round trip shows a refusal, or another protocol, before any write is at stake.
  proto::Request greeting =
      make_request(options.password.empty() ? proto::OP_PING : proto::OP_AUTH);
  greeting.set_value(options.password);
  std::string frame;
  if (auto encoded = append_request(frame, greeting); !encoded) return fail(encoded.error());
  Result<proto::Response> answer;
  connection->timeout_ = options.connect_timeout;
  if (const auto cut = connection->exchange(frame, false, keep_in(answer))) {
    if (cut->cause.code == ErrorCode::unauthenticated) return fail(cut->cause);
    return fail(ErrorCode::unavailable, cut->cause.message +
                                            "; is that oneseek's native port, and does it need " +
                                            (tls ? "a client certificate?" : "TLS?"));
  }
  if (!answer) return fail(answer.error().code, name + ": " + answer.error().message);
  connection->timeout_ = options.timeout;
  return connection;
}

Connection::Connection(Socket socket, std::string name, const ClientOptions& options)
    : socket_(std::move(socket)),
      name_(std::move(name)),
      timeout_(options.timeout),
      long_timeout_(options.long_timeout) {}

std::optional<Cut> Connection::exchange(std::string_view frames, bool lengthy,
                                        const ReplySink& sink) {
  const std::chrono::milliseconds timeout = lengthy ? long_timeout_ : timeout_;
  std::string_view unsent = frames;
  std::string_view unanswered = frames;
  const auto cut = [&](const Error& cause) {
    const size_t sent_bytes = unanswered.size() - std::min(unanswered.size(), unsent.size());
    return Cut{{cause.code, name_ + ": " + cause.message}, unanswered, sent_bytes};
  };
  if (!std::exchange(in_step_, false)) {
    return cut({ErrorCode::unavailable, "the connection was lost"});
  }

  Deadline deadline = deadline_after(timeout);
  bool can_send = true;
  while (!unanswered.empty()) {
    while (can_send && !unsent.empty()) {
      // After a failure, reading goes on: the server may have said why it hung up.
      const Result<size_t> sent = socket_.send(unsent);
      can_send = sent.has_value();
      if (sent.value_or(0) == 0) break;
      unsent.remove_prefix(*sent);
      deadline = deadline_after(timeout);
    }
    const short events = can_send && !unsent.empty() ? POLLIN | POLLOUT : POLLIN;
    if (const Result<> ready = await(events, deadline, lengthy); !ready) return cut(ready.error());
    const Result<size_t> received = socket_.receive();
    if (!received) return cut(received.error());
    if (*received == 0) continue;
    if (const auto delivered = deliver(unanswered, sink); !delivered) return cut(delivered.error());
    deadline = deadline_after(timeout);
  }
  in_step_ = unsent.empty() && (pushes_ || socket_.input().empty());
  return std::nullopt;
}

Result<> Connection::await(short events, Deadline deadline, bool lengthy) const {
  constexpr std::chrono::milliseconds kSuspiciousSilence{500};
  const bool watchful = is_replaced_ && !lengthy;
  while (!socket_.wait(
      events, watchful ? std::min(deadline, deadline_after(kSuspiciousSilence)) : deadline)) {
    if (waits_are_interrupted()) return fail(ErrorCode::timed_out, "interrupted");
    if (!watchful || Deadline::clock::now() >= deadline) {
      const std::chrono::milliseconds timeout = lengthy ? long_timeout_ : timeout_;
      return fail(ErrorCode::timed_out, "no reply for " + std::to_string(timeout.count()) + " ms");
    }
    // The reply may have come while the question was out.
    if (is_replaced_() && !socket_.wait(events, Deadline::clock::now())) {
      return fail(ErrorCode::timed_out, "no reply, and another server is now the primary");
    }
  }
  return {};
}

std::optional<Cut> Connection::exchange_in(uint32_t database, std::string_view frames, bool lengthy,
                                           const ReplySink& sink) {
  if (database == database_) return exchange(frames, lengthy, sink);
  // A round trip of its own: requests behind a refused one would run in the wrong database.
  Result<proto::Response> answer;
  const std::string frame = select_frame(database);
  if (const auto cut = exchange(frame, false, keep_in(answer))) return Cut{cut->cause, frames};
  if (answer) {
    database_ = database;
    return exchange(frames, lengthy, sink);
  }
  Error error = answer.error();
  if (error.code == ErrorCode::unsupported) {
    error.message = "the server is an older release, which has only database 0; upgrade it";
  }
  error.message = name_ + ": " + error.message;
  for_each_frame(frames, [&](const proto::Frame& /*unsent*/) { sink(fail(error)); });
  return std::nullopt;
}

Result<bool> Connection::take_response(proto::Response& response) {
  for (;;) {
    const proto::Frame frame = proto::first_frame(socket_.input());
    if (frame.state == proto::Frame::State::incomplete) return false;
    if (frame.state != proto::Frame::State::complete ||
        !response.ParseFromArray(frame.body.data(), static_cast<int>(frame.body.size()))) {
      return fail(ErrorCode::unavailable, "the reply is not in oneseek's protocol");
    }
    socket_.consume(frame.size_bytes);
    if (!response.push()) return true;
    if (!pushes_) return fail(ErrorCode::unavailable, "the server sent a message unasked");
    pushes_->push_back(std::move(response));
  }
}

Result<> Connection::deliver(std::string_view& unanswered, const ReplySink& sink) {
  proto::Response response;
  while (!unanswered.empty()) {
    const Result<bool> taken = take_response(response);
    if (!taken) return fail(taken.error());
    if (!*taken) break;
    unanswered.remove_prefix(proto::first_frame(unanswered).size_bytes);
    if (response.status() == proto::STATUS_OK) {
      sink(&response);
    } else {
      Error error = proto::error_of(response);
      turned_away_ |= error.code == ErrorCode::read_only || error.code == ErrorCode::unavailable ||
                      error.code == ErrorCode::outcome_unknown;
      sink(fail(std::move(error)));
    }
  }
  return {};
}

void Connection::run(std::string_view frames, const ReplySink& sink) {
  if (const auto cut = exchange(frames, summarize(frames).traits.lengthy, sink)) {
    report_cut(*cut, sink);
  }
}

Result<proto::Response> Connection::call(const proto::Request& request) {
  std::string frame;
  if (auto encoded = append_request(frame, request); !encoded) return fail(encoded.error());
  Result<proto::Response> outcome;
  run(frame, keep_in(outcome));
  return outcome;
}

Result<size_t> Connection::receive_pushes() {
  const Result<size_t> received = socket_.receive();
  proto::Response unasked;
  const Result<bool> out_of_turn = take_response(unasked);
  in_step_ = received && out_of_turn && !*out_of_turn;
  if (in_step_) return *received;
  if (!out_of_turn) return fail(out_of_turn.error());
  if (!*out_of_turn) return fail(received.error());
  return fail(ErrorCode::unavailable, "the server ended the connection: " + unasked.message());
}

Result<std::optional<proto::Response>> Connection::next_push(Deadline deadline) {
  while (pushes_->empty()) {
    if (!in_step_) return fail(ErrorCode::unavailable, name_ + ": the connection was lost");
    const Result<size_t> received = receive_pushes();
    if (!pushes_->empty()) break;
    if (!received) return fail(received.error().code, name_ + ": " + received.error().message);
    if (*received == 0 && !socket_.wait(POLLIN, deadline)) return std::nullopt;
  }
  proto::Response push = std::move(pushes_->front());
  pushes_->pop_front();
  return push;
}

bool Connection::usable() {
  if (in_step_ && pushes_) return receive_pushes().has_value();
  if (in_step_) {
    const Result<size_t> received = socket_.receive();
    in_step_ = received && *received == 0;
  }
  return in_step_;
}

}  // namespace oneseek::client
