#include "server/replication/feed_board.h"

#include <algorithm>

namespace oneseek::server::replication {
namespace {

using Replica = storage::ReplicaSet::Replica;

/// A link that is dead takes no more bytes, so its Feeder gets no turn in which to notice.
bool is_given_up(storage::ReplicaSet::Seat seat, const std::vector<Replica>& listed) {
  using namespace std::chrono_literals;
  const auto replica = std::ranges::lower_bound(listed, seat, {}, &Replica::seat);
  if (replica == listed.end()) return false;
  if (replica->seat != seat) return true;
  // A replica says nothing while it checks and installs a copy.
  return std::chrono::milliseconds(replica->silent_ms) > (replica->offset ? 1min : 10min);
}

}  // namespace

std::shared_ptr<FeedBoard::Feeding> FeedBoard::add_feeder(ClientRecord& client,
                                                          storage::ReplicaSet::Seat seat) {
  std::unique_lock lock(mutex_);
  const auto added = feeders_.emplace(feeders_.end(), client, seat);
  ++feeder_count_;
  lock.unlock();
  return {&*added, [this, added](Feeding* /*same*/) {
            const std::lock_guard removing(mutex_);
            feeders_.erase(added);
            --feeder_count_;
          }};
}

std::shared_ptr<void> FeedBoard::add_waiter(ClientRecord& client) {
  std::unique_lock lock(mutex_);
  const auto added = waiters_.insert(waiters_.end(), &client);
  // Feeders gather writes for a moment while nobody waits.
  if (waiter_count_++ == 0) {
    for (const Feeding& feeding : feeders_) feeding.client.bell.ring();
  }
  lock.unlock();
  return {this, [added](FeedBoard* board) {
            const std::lock_guard removing(board->mutex_);
            board->waiters_.erase(added);
            --board->waiter_count_;
          }};
}

void FeedBoard::notify_settled() {
  if (feeder_count_ == 0) return;
  const std::lock_guard lock(mutex_);
  for (Feeding& feeding : feeders_) {
    if (feeding.idle.exchange(false)) feeding.client.bell.ring();
  }
}

void FeedBoard::notify_acknowledged() {
  if (!has_waiters()) return;
  const std::lock_guard lock(mutex_);
  for (ClientRecord* waiter : waiters_) waiter->bell.ring();
}

void FeedBoard::tick(storage::ReplicaSet& replicas) {
  notify_acknowledged();
  if (feeder_count_ == 0) return;
  replicas.tick();
  const std::vector<Replica> listed = replicas.list();
  const std::lock_guard lock(mutex_);
  for (Feeding& feeding : feeders_) {
    if (is_given_up(feeding.seat, listed)) {
      feeding.given_up = true;
      feeding.client.dismiss(Dismissal::at_once);
    } else {
      feeding.client.bell.ring();
    }
  }
}

}  // namespace oneseek::server::replication
