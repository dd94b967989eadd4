#pragma once

#include <memory>
#include <optional>

#include "server/network/connection_session.h"
#include "server/network/port.h"
#include "server/network/stream.h"

namespace oneseek::server {

/// Moves bytes between a Stream and a ConnectionSession, within the limits on buffers, and closes
/// them. It belongs to one NetworkThread.
class Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(NetworkThread& thread, Services& services, const Arrival& arrival);

  /// Takes one turn: at most one read, one batch of requests, and the write of their replies.
  void pump();
  void on_tickets_settled();
  /// Enforces the deadlines. With `out_of_patience`, a shutdown no longer waits for the client.
  void tick(Instant now, bool out_of_patience);
  /// Serves what has arrived and then closes.
  void drain();

 private:
  enum class Phase { serving, lingering, closed };

  void on_bell();
  void obey_dismissal();
  [[nodiscard]] bool establish();
  [[nodiscard]] size_t room_to_read();
  void receive(size_t size_bytes);
  [[nodiscard]] bool can_serve();
  void serve();
  void send();
  [[nodiscard]] bool beyond_use() const;
  void watch_for_departure();
  void tend_blocked_command();
  [[nodiscard]] bool skip_early_byte();
  void plan_next_turn();
  void yield();
  [[nodiscard]] std::optional<Error> overdue(Instant now);
  void discard_input();
  void linger();
  void close();

  NetworkThread& thread_;
  BufferBudget& budget_;
  Seats& seats_;
  std::shared_ptr<ClientRecord> client_;
  Stream stream_;
  ByteQueue input_;
  ConnectionSession session_;

  Phase phase_ = Phase::serving;
  bool vetted_;  ///< Its first bytes are no other protocol's.
  bool awaits_tickets_ = false;
  bool turn_queued_ = false;
  bool forgotten_ = false;
  bool progressed_ = false;  ///< Since the last tick.
  /// The first byte of the next reply, if it was given to the stream ahead of that reply.
  struct EarlyByte {
    char value;
    bool taken;
  };
  std::optional<EarlyByte> early_byte_;
  Instant last_progress_;
  std::optional<Instant> close_by_;
  /// Set when it should close as soon as it can: how much more may be read.
  std::optional<size_t> drain_bytes_;
};

}  // namespace oneseek::server
