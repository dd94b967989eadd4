#include "server/network/network_thread.h"

#include <fmt/format.h>
#include <pthread.h>

#include <utility>

#include "server/log.h"
#include "server/network/connection.h"

namespace oneseek::server {
namespace {

/// Deadlines are checked this often, so that no request has to set a timer.
constexpr std::chrono::milliseconds kTick{250};

}  // namespace

NetworkThread::NetworkThread(Services& services, Workers& workers)
    : services_(services), workers_(workers), engine_(services.data.engine().value_or(nullptr)) {
  loop_.after(kTick, [this] { tick(); });
  thread_ = std::thread([this] {
    pthread_setname_np(pthread_self(), "network");
    loop_.run();
  });
}

NetworkThread::~NetworkThread() {
  join();
}

void NetworkThread::adopt(Arrival arrival) {
  loop_.post([this, arrived = std::move(arrival)] {
    const auto connection = std::make_shared<Connection>(*this, services_, arrived);
    connections_.emplace(connection.get(), connection);
    connection->pump();
  });
}

void NetworkThread::forget(Connection& connection) {
  // Its own calls are still on the stack, so it is destroyed later.
  loop_.post([this, closed = &connection] {
    connections_.erase(closed);
    stop_if_done();
  });
}

CommandCounters* NetworkThread::counters(const ProtocolKind& protocol) {
  CommandCounters*& found = counters_[&protocol];
  if (found == nullptr) found = services_.requests.add_thread(protocol);
  return found;
}

DirectReads* NetworkThread::direct_reads() {
  if (!direct_reads_) direct_reads_ = DirectReads::open(loop_, read_path_);
  if (!direct_reads_) {
    log_warning("a network thread could not get a queue for direct reads, and uses reader threads");
    read_path_ = ReadPath::threads;
  }
  return direct_reads_.get();
}

void NetworkThread::submit_after_round() {
  if (engine_ == nullptr || std::exchange(submit_due_, true)) return;
  loop_.post([this] {
    submit_due_ = false;
    if (may_submit()) submitted_ = engine_->submit();
    release_waiters();
  });
}

// If a sync began the moment that the one before ended, the clients would fall into two halves that
// take turns. Answering the last sync's clients first lets their next writes join this one.
bool NetworkThread::may_submit() const {
  return engine_->durable(storage::only_here(submitted_)).value_or(true);
}

void NetworkThread::await_tickets(std::shared_ptr<Connection> connection) {
  waiters_.push_back(std::move(connection));
}

void NetworkThread::notify_settled() {
  if (wants_wake_.exchange(false)) loop_.post([this] { release_waiters(); });
}

void NetworkThread::release_waiters() {
  // Raised before the tickets are read, so that one settled in between still wakes this thread.
  wants_wake_.exchange(true);
  released_.swap(waiters_);
  for (const auto& connection : released_) connection->on_tickets_settled();
  released_.clear();
  if (waiters_.empty()) {
    wants_wake_ = false;
  } else if (may_submit() && engine_->has_unsettled_writes()) {
    // Skips a round, to give the clients that were just answered the time to write again.
    loop_.post([this] { submit_after_round(); });
  }
}

void NetworkThread::warn(const ClientRecord& client, std::string_view message, Concern concern) {
  Instant& last_warning = concern == Concern::slowness ? last_slowness_warning_ : last_warning_;
  const Instant now = std::chrono::steady_clock::now();
  const std::string line =
      fmt::format("{} client {}: {}", client.protocol->name, client.peer, message);
  if (now - last_warning < std::chrono::seconds(1)) {
    ++warnings_left_out_;
    log_debug(line);
    return;
  }
  last_warning = now;
  const uint64_t left_out = std::exchange(warnings_left_out_, 0);
  log_warning(left_out == 0 ? line
                            : fmt::format("{} ({} earlier warnings left out)", line, left_out));
}

void NetworkThread::tick() {
  const Instant now = std::chrono::steady_clock::now();
  const bool out_of_patience = shutdown_began_ && now - *shutdown_began_ >= kShutdownGrace;
  if (out_of_patience) services_.abandon_work = true;
  for (const auto& [key, connection] : connections_) connection->tick(now, out_of_patience);
  // A publisher's replies release its messages, unless its connection was reset before them.
  services_.courier.release();
  if (services_.courier.holding()) submit_after_round();
  if (engine_ != nullptr) services_.feeds.tick(engine_->replicas());
  loop_.after(kTick, [this] { tick(); });
}

void NetworkThread::begin_shutdown() {
  loop_.post([this] {
    shutdown_began_ = std::chrono::steady_clock::now();
    for (const auto& [key, connection] : connections_) connection->drain();
    stop_if_done();
  });
}

void NetworkThread::stop_if_done() {
  if (shutdown_began_ && connections_.empty()) loop_.stop();
}

void NetworkThread::join() {
  if (thread_.joinable()) thread_.join();
}

}  // namespace oneseek::server
