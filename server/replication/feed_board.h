#pragma once

#include <atomic>
#include <list>
#include <memory>
#include <mutex>

#include "server/session/clients.h"
#include "storage/store/replica_set.h"

namespace oneseek::server::replication {

/// Wakes the connections that feed replicas when there is more to send, and those that wait for
/// replicas when these have answered. Safe on any thread.
class FeedBoard {
 public:
  struct Feeding {
    Feeding(ClientRecord& its_client, storage::ReplicaSet::Seat its_seat)
        : client(its_client), seat(its_seat) {}

    ClientRecord& client;
    storage::ReplicaSet::Seat seat;
    std::atomic<bool> idle = false;  ///< Its Feeder sets this to hear of the next settled write.
    /// The board has dismissed it, since it went silent or a later link took its seat.
    std::atomic<bool> given_up = false;
  };

  /// Each client is on the board for as long as the result lasts.
  [[nodiscard]] std::shared_ptr<Feeding> add_feeder(ClientRecord& client,
                                                    storage::ReplicaSet::Seat seat);
  [[nodiscard]] std::shared_ptr<void> add_waiter(ClientRecord& client);
  [[nodiscard]] size_t feeders() const { return feeder_count_; }
  [[nodiscard]] bool has_waiters() const { return waiter_count_ != 0; }

  void notify_settled();
  void notify_acknowledged();
  /// Gives everybody a turn, and dismisses the replicas that have gone silent. Call it a few times
  /// a second.
  void tick(storage::ReplicaSet& replicas);

 private:
  std::atomic<size_t> feeder_count_ = 0;
  std::atomic<size_t> waiter_count_ = 0;

  /// The engine calls `notify_settled` with its own locks held, so it is never called under this.
  std::mutex mutex_;
  std::list<Feeding> feeders_;
  std::list<ClientRecord*> waiters_;
};

}  // namespace oneseek::server::replication
