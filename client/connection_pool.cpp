#include "client/connection_pool.h"

#include <algorithm>

namespace oneseek::client {
namespace {

constexpr size_t kMaxIdleConnections = 64;
constexpr std::chrono::milliseconds kFirstPause{250};
constexpr unsigned kMostDoublings = 6;
constexpr std::chrono::milliseconds kLongestPause = kFirstPause * (1 << kMostDoublings);

}  // namespace

ConnectionPool::ConnectionPool(Address address, ClientOptions options,
                               std::optional<TlsContext> tls)
    : address_(std::move(address)), options_(std::move(options)), tls_(std::move(tls)) {}

ConnectionPool::ConnectionPool(std::shared_ptr<Sentinels> sentinels)
    : sentinels_(std::move(sentinels)) {}

Result<std::unique_ptr<Connection>> ConnectionPool::take_connection(uint32_t database) {
  for (;;) {
    std::unique_lock lock(idle_mutex_);
    if (idle_.empty()) break;
    const auto suited =
        std::ranges::find(idle_.rbegin(), idle_.rend(), database, &Connection::database);
    if (suited != idle_.rend()) suited->swap(idle_.back());
    std::unique_ptr<Connection> connection = std::move(idle_.back());
    idle_.pop_back();
    lock.unlock();
    if (connection->usable()) return connection;
  }
  if (!sentinels_) return Connection::open(address_, options_, tls_);
  return sentinels_->reach_primary().map(
      [](Sentinels::Primary primary) { return std::move(primary.connection); });
}

void ConnectionPool::give_back(std::unique_ptr<Connection> connection) {
  connection->shrink();
  const std::lock_guard lock(idle_mutex_);
  if (idle_.size() < kMaxIdleConnections && connection->opened_at() > doubted_at_) {
    idle_.push_back(std::move(connection));
  }
}

bool ConnectionPool::worth_trying() const {
  return failures_ == 0 || Deadline::clock::now() >= avoid_until_.load();
}

void ConnectionPool::note_try() {
  if (failures_ != 0) avoid_for(kLongestPause);
}

void ConnectionPool::note_failure() {
  avoid_for(kFirstPause * (1 << std::min(failures_++, kMostDoublings)));
  // Whatever cut one connection may have cut the others, with no word of it.
  drop_connections();
}

void ConnectionPool::note_answers(const Connection& connection) {
  if (failures_ != 0) failures_ = 0;
  if (sentinels_ && connection.was_turned_away()) drop_connections();
}

void ConnectionPool::drop_connections() {
  const std::lock_guard lock(idle_mutex_);
  idle_.clear();
  if (!sentinels_) return;
  doubted_at_ = Deadline::clock::now();
  sentinels_->doubt();
}

void ConnectionPool::avoid_for(std::chrono::milliseconds pause) {
  avoid_until_ = Deadline::clock::now() + pause;
}

}  // namespace oneseek::client
