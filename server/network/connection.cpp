#include "server/network/connection.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>

#include "server/network/opening.h"

namespace oneseek::server {
namespace {

constexpr size_t kMaxReadBytes = size_t{256} << 10;
/// About the most that the kernel holds for a socket, and so the most that can be in flight.
constexpr size_t kMaxDrainBytes = size_t{8} << 20;

std::shared_ptr<ClientRecord> enroll(Clients& clients, const Arrival& arrival) {
  auto client = std::make_shared<ClientRecord>();
  client->protocol = &arrival.port->protocol;
  client->descriptor = arrival.socket.descriptor;
  client->on_unix_socket = arrival.socket.is_unix;
  client->peer = arrival.socket.peer;
  client->local = arrival.socket.local;
  client->last_active = client->connected = std::chrono::steady_clock::now();
  if (arrival.port->serves_data && arrival.seats == &arrival.port->seats) clients.add(client);
  return client;
}

}  // namespace

Connection::Connection(NetworkThread& thread, Services& services, const Arrival& arrival)
    : thread_(thread),
      budget_(services.buffers),
      seats_(*arrival.seats),
      client_(enroll(services.clients, arrival)),
      stream_(thread.loop(), arrival.socket.descriptor, arrival.port->tls, [this] { pump(); }),
      input_(services.buffers),
      session_(thread, services, *client_, arrival.port->serves_data,
               [this] {
                 progressed_ = true;
                 pump();
               }),
      vetted_(!arrival.port->serves_data),
      last_progress_(client_->connected) {
  // `close` disconnects the bell first, so this task comes before the one that destroys `this`.
  client_->bell.connect([this] { thread_.loop().post([this] { on_bell(); }); });
  if (stream_.broken()) {
    thread.warn(*client_,
                "closing: out of memory, or of epoll watches (fs.epoll.max_user_watches)");
  } else if (arrival.seats != &arrival.port->seats) {
    drain_bytes_ = 0;
    session_.refuse({ErrorCode::unavailable,
                     fmt::format("max number of clients reached: the limit is {} connections "
                                 "(--max-connections)",
                                 arrival.port->seats.limit)});
  }
}

void Connection::pump() {
  if (client_->dismissal != Dismissal::none) [[unlikely]] {
    obey_dismissal();
  }
  if (phase_ == Phase::closed || beyond_use()) return close();
  if (phase_ == Phase::lingering) return linger();
  if (!stream_.established() && !establish()) return;

  send();
  if (session_.closed()) discard_input();
  if (const size_t room = room_to_read(); room != 0) receive(room);
  if (client_->block.load(std::memory_order_relaxed) != Block::none) [[unlikely]] {
    if (can_serve()) stream_.check_peer();
    tend_blocked_command();
  }
  if (can_serve()) {
    serve();
    session_.settle();
    if (session_.replies().held()) {
      // The replies before the held one leave when the round ends, and often with it.
      thread_.submit_after_round();
    } else {
      send();
    }
  }
  session_.has_job() ? watch_for_departure() : tend_blocked_command();
  plan_next_turn();
}

void Connection::on_bell() {
  client_->bell.answer();
  session_.owe_turn();
  pump();
}

void Connection::obey_dismissal() {
  const Dismissal how = client_->dismissal.exchange(Dismissal::none);
  if (how == Dismissal::after_replies) return session_.close();
  if (how == Dismissal::overrun) {
    thread_.warn(*client_, fmt::format("closing: its unread messages are over the limit of {} MiB, "
                                       "or too much for {}",
                                       kMaxInboxBytes >> 20, budget_.describe_limit()));
  }
  close();
}

bool Connection::establish() {
  const Result<bool> done = stream_.handshake();
  if (done) {
    if (stream_.broken()) close();
    return *done;
  }
  if (done.error().code == ErrorCode::unsupported) {
    if (!session_.closed()) session_.refuse(done.error());
  } else {
    thread_.warn(*client_, done.error().message);
    session_.abandon();
  }
  return true;
}

// Input is read when the Protocol needs it, and otherwise left to push back on the client. The
// exception is a client that is not reading its replies. It may be writing a whole pipeline first,
// and would wait for us while we wait for it. The same goes for one that is blocked, whose close
// would otherwise stay hidden behind its requests.
size_t Connection::room_to_read() {
  if (!stream_.readable() || session_.closed() || drain_bytes_ == size_t{0}) return 0;
  const bool needed =
      !session_.waiting() && !session_.parked() && !session_.has_work(input_.size());
  const bool unread = !stream_.writable() || client_->block != Block::none;
  if (!needed && (!unread || input_.size() >= kMaxBacklogBytes)) return 0;

  const size_t free_bytes =
      ByteQueue::kSmallBytes - std::min(input_.size(), ByteQueue::kSmallBytes);
  if (!session_.authenticated()) return free_bytes;
  if (!budget_.has_room(0)) return std::max(free_bytes, input_.spare_bytes());
  const size_t waiting_bytes = std::min(stream_.waiting_bytes(), kMaxReadBytes);
  return std::max(waiting_bytes, free_bytes != 0 ? free_bytes : ByteQueue::kSmallBytes);
}

void Connection::receive(size_t size_bytes) {
  if (!input_.try_reserve(size_bytes)) [[unlikely]] {
    if (session_.waiting()) return close();
    input_.release();
    return session_.refuse({ErrorCode::limit_exceeded, "the server is out of memory for requests"});
  }
  char* room = input_.reserve(size_bytes);
  const size_t got = stream_.read(room, size_bytes);
  input_.grow_to(room + got);
  if (input_.empty()) input_.release();
  if (session_.serves_data()) session_.services().activity.count_input(got);
  progressed_ |= got != 0;
  if (drain_bytes_) *drain_bytes_ -= std::min(got, *drain_bytes_);
}

// For a client that does not read, requests and replies both have to be kept. Serving while the
// replies are the smaller of the two keeps the sum within twice the least that is possible.
bool Connection::can_serve() {
  size_t window_bytes = kReplyWindowBytes;
  if (!budget_.has_room(0)) {
    window_bytes = ByteQueue::kSmallBytes / 2;
  } else if (!stream_.writable()) {
    window_bytes = std::max(window_bytes, input_.size());
  }
  session_.replies().set_window(window_bytes);
  return session_.has_work(input_.size()) && !session_.replies().full();
}

void Connection::serve() {
  if (!vetted_) {
    const Opening opening = classify_opening(input_.bytes());
    if (opening == Opening::http || opening == Opening::tls) {
      thread_.warn(*client_, opening == Opening::http
                                 ? "closing: this is a data port, and it got an HTTP request"
                                 : "closing: it speaks TLS, and the daemon has no --tls-cert");
      return session_.close();
    }
    vetted_ = opening == Opening::ordinary;
  }
  input_.drop_front(session_.serve(input_.bytes()));
  // A job has a copy of its request, for which the input's block stands in the budget.
  if (!session_.waiting()) input_.shrink();
}

void Connection::send() {
  session_.settle();
  Replies& replies = session_.replies();
  if (replies.sendable().empty()) return;
  if (early_byte_ && !skip_early_byte()) [[unlikely]] {
    thread_.warn(*client_, "closing: a read failed after the first byte of its reply had left");
    client_->gone = true;
  }
  if (client_->gone.load(std::memory_order_relaxed)) [[unlikely]] {
    progressed_ = true;
    return replies.mark_sent(replies.sendable().size());
  }
  while (stream_.writable() && !stream_.broken() && !replies.sendable().empty()) {
    const size_t sent = stream_.write(replies.sendable());
    replies.mark_sent(sent);
    if (session_.serves_data()) session_.services().activity.count_output(sent);
    progressed_ |= sent != 0;
  }
}

// A client that leaves during a job keeps its connection until the requests behind that job have
// been served, for the sake of their writes. Its reads give up, and its replies are dropped.
bool Connection::beyond_use() const {
  return stream_.broken() && !session_.has_job() && !client_->gone;
}

// Over TCP, a client that has closed looks like one that has shut only its sending side, until it
// is sent something and answers with a reset. So it gets the first byte of its reply early.
void Connection::watch_for_departure() {
  if (stream_.peer_gone()) {
    client_->gone = true;
    return;
  }
  const std::optional<char> promised = session_.promised_byte();
  if (stream_.peer_finished() && promised && !early_byte_ && !client_->gone && stream_.writable() &&
      session_.replies().empty()) {
    early_byte_ = {*promised, stream_.write({&*promised, 1}) == 1};
  }
}

// As in Redis, a blocked client that will send no more counts as gone: it takes nothing, and the
// requests behind the blocked one are dropped. A shutdown ends its connection in the same way.
void Connection::tend_blocked_command() {
  if (session_.has_job()) return;
  const bool leaving = stream_.peer_finished() || stream_.ended() || drain_bytes_ || client_->gone;
  if (leaving && client_->block != Block::none) {
    client_->block = Block::none;
    session_.close();
  }
  if (session_.waiter().in_line() && (session_.closed() || session_.replies().full())) {
    session_.waiter().leave();
    session_.owe_turn();
  }
}

/// False if the reply does not start with that byte after all, so that it cannot be sent.
bool Connection::skip_early_byte() {
  const EarlyByte early = *std::exchange(early_byte_, std::nullopt);
  if (client_->gone) return true;
  if (session_.replies().sendable().front() != early.value) return false;
  if (early.taken) session_.replies().mark_sent(1);
  return true;
}

void Connection::plan_next_turn() {
  if (beyond_use()) return close();
  Replies& replies = session_.replies();
  client_->input_bytes.store(input_.size(), std::memory_order_relaxed);
  client_->spare_input_bytes.store(input_.spare_bytes(), std::memory_order_relaxed);
  client_->output_bytes.store(replies.size_bytes(), std::memory_order_relaxed);
  if (replies.held() && !std::exchange(awaits_tickets_, true)) {
    thread_.await_tickets(shared_from_this());
  }
  if (drain_bytes_ && !stream_.readable()) drain_bytes_ = 0;
  if (can_serve() || room_to_read() != 0) return yield();
  if (session_.closed() && stream_.readable()) yield();

  const bool input_over = stream_.ended() || drain_bytes_ == size_t{0} || session_.closed();
  const bool pending = session_.waiting() || (session_.parked() && !session_.closed());
  if (input_over && !pending && !session_.has_work(input_.size()) && replies.empty()) {
    phase_ = Phase::lingering;
    close_by_ = std::chrono::steady_clock::now() + kMaxLinger;
    input_.release();
    stream_.end_output();
    linger();
  }
}

void Connection::yield() {
  if (std::exchange(turn_queued_, true)) return;
  // Tasks run in order, so this one comes before any that destroys the connection.
  thread_.loop().post([this] {
    turn_queued_ = false;
    pump();
  });
}

void Connection::on_tickets_settled() {
  awaits_tickets_ = false;
  pump();
}

void Connection::drain() {
  if (!stream_.established()) return close();
  // Other clients may still be waiting for a replica. Its Feeder knows when to close.
  if (client_->is_replica) return client_->bell.ring();
  drain_bytes_ = kMaxDrainBytes;
  stream_.recheck();
  pump();
}

void Connection::tick(Instant now, bool out_of_patience) {
  if (phase_ == Phase::closed || session_.waiting()) return;
  if (std::exchange(progressed_, false) || session_.replies().held()) last_progress_ = now;
  if (out_of_patience || (close_by_ && now >= *close_by_)) return close();

  if (const std::optional<Error> error = close_by_ ? std::nullopt : overdue(now)) {
    if (!session_.closed()) session_.refuse(*error);
    input_.release();
    close_by_ = now + kMaxLinger;
    // Its replies are what takes the memory, and it would not read the reason behind them.
    if (!stream_.writable() || !stream_.established()) return close();
    pump();
  } else if (stream_.readable() || phase_ == Phase::lingering) {
    pump();  // It may have been waiting for room in the budget.
  }
}

std::optional<Error> Connection::overdue(Instant now) {
  if ((!session_.authenticated() || !stream_.established()) &&
      now - session_.signed_out_at() >= kAuthenticationDeadline) {
    return Error{ErrorCode::unauthenticated,
                 fmt::format("a client must authenticate within the limit of {} seconds",
                             kAuthenticationDeadline.count())};
  }
  if (now - last_progress_ < kMaxStall) return std::nullopt;
  if (input_.size() >= kMaxBacklogBytes) {
    return Error{ErrorCode::limit_exceeded,
                 fmt::format("requests have reached the limit of {} MiB while their client reads "
                             "no replies",
                             kMaxBacklogBytes >> 20)};
  }
  const bool holds_or_wants_memory = input_.charged_bytes() + session_.charged_bytes() != 0 ||
                                     input_.size() >= ByteQueue::kSmallBytes;
  if (holds_or_wants_memory && budget_.tight()) {
    return Error{ErrorCode::limit_exceeded,
                 budget_.describe_limit() + " is near, and this connection has stalled"};
  }
  return std::nullopt;
}

// The client may have to finish writing before it reads why it is being closed.
void Connection::discard_input() {
  std::array<char, ByteQueue::kSmallBytes> unwanted;
  if (stream_.readable()) static_cast<void>(stream_.read(unwanted.data(), unwanted.size()));
}

// Closing a socket with unread input resets the connection, which can destroy the last replies.
void Connection::linger() {
  discard_input();
  if (stream_.ended() || (drain_bytes_ && stream_.delivered())) return close();
  if (stream_.readable()) yield();
}

void Connection::close() {
  if (std::exchange(phase_, Phase::closed) != Phase::closed) {
    session_.services().clients.remove(*client_);
    client_->bell.connect(nullptr);
    --seats_.taken;
    stream_.close();
    input_.release();
  }
  session_.abandon();
  if (!session_.waiting() && !std::exchange(forgotten_, true)) thread_.forget(*this);
}

}  // namespace oneseek::server
