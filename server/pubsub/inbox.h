#pragma once

#include <deque>
#include <mutex>
#include <optional>

#include "server/pubsub/message.h"
#include "server/session/clients.h"

namespace oneseek::server::pubsub {

/// The messages that wait for one client to read those before them. Safe to call from any thread.
class Inbox {
 public:
  Inbox(ClientRecord& client, const BufferBudget& budget) : client_(&client), budget_(budget) {}

  /// Rings the client's bell, and never waits for it: one that is too far behind is dismissed.
  void put(Delivery delivery);
  [[nodiscard]] std::optional<Delivery> take();
  /// Dismisses the client, because it has missed a message.
  void overrun();
  /// Drops what waits, and all that is put later. From then on the client's record is not used.
  void close();
  /// False once no message can reach the client.
  [[nodiscard]] bool is_open() const;

 private:
  void drop_all();

  mutable std::mutex mutex_;
  ClientRecord* client_;
  const BufferBudget& budget_;
  std::deque<Delivery> waiting_;
  size_t waiting_bytes_ = 0;
};

}  // namespace oneseek::server::pubsub
