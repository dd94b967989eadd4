#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <mutex>
#include <vector>

#include "oneseek/result.h"
#include "server/pubsub/message.h"
#include "storage/base/ticket.h"

namespace oneseek::server::pubsub {

/// Holds messages until the writes behind them are durable, and then puts them into their inboxes,
/// in one order for all receivers. It drops those whose writes were lost. A message does not depend
/// on its publisher's connection, which may close meanwhile. Safe to call from any thread.
class Courier {
 public:
  /// As Engine::durable. It is never asked about ticket 0.
  using Durable = std::function<Result<bool>(storage::Ticket)>;

  explicit Courier(Durable durable) : durable_(std::move(durable)) {}

  /// They arrive after all that was sent before with a ticket that is no later, or is settled.
  void send(std::vector<Delivery> deliveries, storage::Ticket ticket);
  /// When it returns, no message with a settled ticket is held. One load, unless some are.
  void release() {
    if (holding()) [[unlikely]] {
      const std::lock_guard lock(mutex_);
      release_settled();
    }
  }
  [[nodiscard]] bool holding() const { return holding_; }

 private:
  void release_settled();

  /// Every batch of replies reads it, so it shares no cache line with the lock.
  alignas(64) std::atomic<bool> holding_ = false;
  const Durable durable_;
  alignas(64) std::mutex mutex_;
  std::multimap<storage::Ticket, std::vector<Delivery>> held_;
};

}  // namespace oneseek::server::pubsub
